#include "sim/orders.h"

#include <stdio.h>
#include <string.h>

#include "base/decimal.h"
#include "base/text.h"

#define WORDS_MAX 4

struct order {
    struct sim_drive *drive;
    const struct sim_family *family;
    const char *const *arguments; /* Those not given are NULL. */
    int64_t now_us;
    struct error *answer;
};

static bool take_switch(const struct order *order, bool *on)
{
    const char *word = order->arguments[0];

    if (strcmp(word, "on") != 0 && strcmp(word, "off") != 0)
        return error_set(order->answer, "\"%s\" is neither on nor off", word);
    *on = strcmp(word, "on") == 0;
    return true;
}

static bool take_number(const struct order *order, size_t index, uint32_t max, uint32_t *number)
{
    const char *word = order->arguments[index];
    const bool hex = word && strncmp(word, "0x", 2) == 0;

    return !word || text_to_uint(hex ? word + 2 : word, hex ? 16 : 10, max, number) ||
           error_set(order->answer, "\"%s\" is not a number from 0 to %u", word, max);
}

static bool silent(const struct order *order)
{
    return take_switch(order, &order->drive->faults.silent);
}

static bool late(const struct order *order)
{
    struct sim_faults *faults = &order->drive->faults;
    uint32_t count = UINT32_MAX;

    if (!take_number(order, 1, UINT16_MAX, &count) ||
        !take_number(order, 0, 60000, &faults->late_ms))
        return false;
    faults->late_count = count;
    return true;
}

static bool corrupt(const struct order *order)
{
    return take_number(order, 0, 100, &order->drive->faults.corrupt_percent);
}

static bool noise(const struct order *order)
{
    return take_number(order, 0, 100, &order->drive->faults.noise_percent);
}

static bool lose(const struct order *order)
{
    return take_number(order, 0, 100, &order->drive->faults.lose_percent);
}

static bool repeat(const struct order *order)
{
    return take_number(order, 0, 100, &order->drive->faults.repeat_percent);
}

static bool deaf(const struct order *order)
{
    return take_number(order, 0, 10000, &order->drive->faults.deaf_ms);
}

static bool echo(const struct order *order)
{
    return take_switch(order, &order->drive->sim->options.echo);
}

static bool heal(const struct order *order)
{
    order->drive->faults = (struct sim_faults){0};
    return true;
}

static bool trip(const struct order *order)
{
    uint32_t code = 4;

    if (!take_number(order, 0, UINT16_MAX, &code))
        return false;
    order->family->trip(order->drive, code, order->now_us);
    return true;
}

static bool reset(const struct order *order)
{
    order->family->trip(order->drive, 0, order->now_us);
    return true;
}

static bool start(const struct order *order)
{
    order->family->run_locally(order->drive, true, order->now_us);
    return true;
}

static bool stop(const struct order *order)
{
    order->family->run_locally(order->drive, false, order->now_us);
    return true;
}

static bool power_cycle(const struct order *order)
{
    order->family->power_on(order->drive, order->now_us);
    return true;
}

static bool no_such_parameter(const struct order *order)
{
    return error_set(order->answer, "no parameter \"%s\"; give its native id", order->arguments[0]);
}

static bool get(const struct order *order)
{
    double value;

    if (!order->family->get(order->drive, order->arguments[0], &value, order->now_us))
        return no_such_parameter(order);
    error_set(order->answer, "%.15g", value);
    return true;
}

static bool set(const struct order *order)
{
    struct decimal value;

    if (!decimal_parse(order->arguments[1], &value))
        return error_set(order->answer, "\"%s\" is not a number", order->arguments[1]);
    return order->family->set(order->drive, order->arguments[0], decimal_to_double(value),
                              order->now_us) ||
           no_such_parameter(order);
}

static bool lack(const struct order *order)
{
    return order->family->remove(order->drive, order->arguments[0]) || no_such_parameter(order);
}

static bool show(const struct order *order)
{
    struct sim_drive *drive = order->drive;
    struct motor *motor = &drive->motor;

    motor_command(motor, motor->energised, motor->reference, order->now_us);
    error_set(order->answer, "running=%d reference=%.2f speed=%.2f starts=%u reads=%u writes=%u",
              motor->energised, motor->reference, motor->speed, motor->starts, drive->reads,
              drive->writes);
    return true;
}

static const struct verb {
    const char *help; /* Begins with the verb. */
    bool (*obey)(const struct order *order);
    size_t least_arguments;
    size_t most_arguments;
    bool is_question;
} verbs[] = {
    {"silent on|off      hear nothing, say nothing", silent, 1, 1, false},
    {"late MS [COUNT]    delay every reply, or the next COUNT", late, 1, 2, false},
    {"corrupt PERCENT    spoil the checksum of replies", corrupt, 1, 1, false},
    {"noise PERCENT      put random bytes before replies", noise, 1, 1, false},
    {"lose PERCENT       act on requests, but lose the reply", lose, 1, 1, false},
    {"repeat PERCENT     send replies twice", repeat, 1, 1, false},
    {"deaf MS            miss requests that follow a reply this closely", deaf, 1, 1, false},
    {"heal               end all of the above", heal, 0, 0, false},
    {"echo on|off        the whole line returns what the master sends", echo, 1, 1, false},
    {"trip [CODE]        fault the drive", trip, 0, 1, false},
    {"reset              clear its fault", reset, 0, 0, false},
    {"start              run it from its own panel", start, 0, 0, false},
    {"stop               stop it from its own panel", stop, 0, 0, false},
    {"power-cycle        back to its defaults, stopped", power_cycle, 0, 0, false},
    {"get ID             print a parameter", get, 1, 1, true},
    {"set ID VALUE       change one, as at the keypad", set, 2, 2, false},
    {"lack ID            be without one, as older firmware is", lack, 1, 1, false},
    {"show               print the motor's state, and request counts", show, 0, 0, true},
};

const char *sim_order_help(size_t index)
{
    return index < COUNT_OF(verbs) ? verbs[index].help : NULL;
}

static const struct verb *find_verb(const char *word)
{
    for (const struct verb *verb = verbs; word && verb < verbs + COUNT_OF(verbs); verb++) {
        if (strncmp(verb->help, word, strlen(word)) == 0 && verb->help[strlen(word)] == ' ')
            return verb;
    }
    return NULL;
}

bool sim_obey(struct sim *sim, const char *order, int64_t now_us, struct error *answer)
{
    char text[256];
    const char *words[WORDS_MAX + 1] = {0};
    size_t count = 0;
    char *rest;

    snprintf(text, sizeof text, "%s", order);
    for (char *word = strtok_r(text, " \t\r", &rest); word && count <= WORDS_MAX;
         word = strtok_r(NULL, " \t\r", &rest))
        words[count++] = word;

    const struct verb *verb = find_verb(words[1]);
    if (!verb)
        return error_set(answer, "an order is ADDRESS or all, then a verb; see drivesim --help");
    if (count - 2 < verb->least_arguments || count - 2 > verb->most_arguments)
        return error_set(answer, "usage: %s", verb->help);

    const struct sim_drive *target = sim_find_drive(sim, words[0]);
    if (!target && (strcmp(words[0], "all") != 0 || verb->is_question))
        return error_set(answer, "no drive at address \"%s\"", words[0]);
    answer->text[0] = '\0';
    for (size_t i = 0; i < sim->drive_count; i++) {
        const struct order each = {sim->drives[i], sim->options.family, words + 2, now_us, answer};

        if (each.family->catch_up)
            each.family->catch_up(each.drive, now_us);
        if ((!target || target == each.drive) && !verb->obey(&each))
            return false;
    }
    return true;
}
