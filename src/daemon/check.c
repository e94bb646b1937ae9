#include "daemon/check.h"

#include "base/clock.h"
#include "base/json.h"
#include "core/forecast.h"

static json_t *tenths(double number)
{
    struct decimal value = {0};

    decimal_from_double(number, &value);
    return json_decimal(decimal_round(value, 1));
}

static json_t *milliseconds(int64_t time_us)
{
    return tenths((double)time_us / MS_US);
}

static json_t *report_drop(const struct drop_config *drop, const struct forecast *forecast)
{
    json_t *polls = json_array();

    for (const struct poll_group *group = drop->polls.items;
         group < drop->polls.items + drop->polls.count; group++)
        json_array_append_new(polls,
                              json_pack("{si si so so}", "params", (int)group->numbers.count,
                                        "every_ms", (int)group->every_ms, "wire_ms",
                                        milliseconds(forecast_group_us(drop, group)), "refresh_ms",
                                        milliseconds(forecast_refresh_us(forecast, drop, group))));
    return json_pack("{ss si ss ss so sb si so}", "drop", drop->name, "unit", (int)drop->unit,
                     "address", drop->address_text, "profile", drop->profile->name, "profile_path",
                     json_printable(drop->profile->path), "writable", drop->writable, "max_age_ms",
                     (int)drop->max_age_ms, "polls", polls);
}

static json_t *report_warnings(const struct forecast *forecast)
{
    json_t *warnings = json_array();

    if (forecast->is_overloaded)
        json_array_append_new(warnings,
                              json_string("the bus is overloaded, so polls will run late; "
                                          "poll less, or raise baud"));
    if (!forecast->vital_fits)
        json_array_append_new(warnings, json_string("the common block cannot be kept within "
                                                    "max_age_ms; raise it, or split the bus"));
    return warnings;
}

static struct link_report link_report_of(const struct bus_config *bus)
{
    struct link_report link = {0};

    if (bus->protocol->report_link)
        bus->protocol->report_link(bus->drops, &link);
    if (bus->protocol->warn_of_bus)
        bus->protocol->warn_of_bus(bus, &link);
    return link;
}

static void add_link_report(json_t *row, const struct link_report *link)
{
    json_t *drop = json_array_get(json_object_get(row, "drops"), 0);

    json_object_set_new(row, "load_percent", tenths(100 * link->load));
    json_object_set_new(row, "cycle_ms", milliseconds(link->cycle_us));
    for (size_t i = 0; i < COUNT_OF(link->figures) && link->figures[i].key; i++)
        json_object_set_new(drop, link->figures[i].key, milliseconds(link->figures[i].time_us));
}

static json_t *report_bus(const struct bus_config *bus, const struct link_report *link)
{
    const struct forecast forecast = forecast_bus(bus);
    json_t *drops = json_array();

    for (size_t i = 0; i < bus->drop_count; i++)
        json_array_append_new(drops, report_drop(&bus->drops[i], &forecast));

    json_t *row = json_pack("{ss ss so so so so so ss?}", "bus", bus->name, "protocol",
                            bus->protocol->name, "device", json_printable(bus->device),
                            "load_percent", tenths(100 * forecast.load), "cycle_ms",
                            milliseconds(forecast.cycle_us), "warnings", report_warnings(&forecast),
                            "drops", drops, "caveat", bus->protocol->caveat);
    if (forecast.scan_us > 0)
        json_object_set_new(row, "scan_ms", milliseconds(forecast.scan_us));
    if (bus->protocol->report_link)
        add_link_report(row, link);
    for (size_t i = 0; i < link->warning_count; i++)
        json_array_append_new(json_object_get(row, "warnings"),
                              json_printable(link->warnings[i].text));
    return row;
}

static double number_of(const json_t *object, const char *key)
{
    return json_number_value(json_object_get(object, key));
}

static void print_drop(const json_t *drop)
{
    const char *address = json_text_of(drop, "address");
    const json_t *poll;
    size_t i;

    printf("  %s: unit %.0f, %s%s%s, %s\n", json_text_of(drop, "drop"), number_of(drop, "unit"),
           json_text_of(drop, "profile"), *address ? " at " : "", address,
           json_is_true(json_object_get(drop, "writable")) ? "writable" : "read-only");
    json_array_foreach (json_object_get(drop, "polls"), i, poll)
        printf("    poll of %.0f every %.0f ms: takes %.0f ms, refreshed every %.0f ms\n",
               number_of(poll, "params"), number_of(poll, "every_ms"), number_of(poll, "wire_ms"),
               number_of(poll, "refresh_ms"));
}

static void print_bus(const json_t *bus, const struct link_report *link)
{
    const json_t *item;
    size_t i;

    printf("%s: %s on %s; expected load %.0f %%, one full cycle %.0f ms\n",
           json_text_of(bus, "bus"), json_text_of(bus, "protocol"), json_text_of(bus, "device"),
           number_of(bus, "load_percent"), number_of(bus, "cycle_ms"));
    if (json_object_get(bus, "scan_ms"))
        printf("  writable drops are scanned every %.0f ms\n", number_of(bus, "scan_ms"));
    json_array_foreach (json_object_get(bus, "drops"), i, item)
        print_drop(item);
    for (i = 0; i < COUNT_OF(link->figures) && link->figures[i].key; i++)
        printf("    %s %g ms\n", link->figures[i].label, (double)link->figures[i].time_us / MS_US);
    if (*json_text_of(bus, "caveat"))
        printf("  note: %s\n", json_text_of(bus, "caveat"));
    json_array_foreach (json_object_get(bus, "warnings"), i, item)
        printf("  warning: %s\n", json_string_value(item));
}

void check_print_report(const struct config *config, bool as_json)
{
    json_t *buses = json_array();
    json_t *report = json_pack("{sb so}", "ok", true, "buses", buses);

    for (size_t i = 0; i < config->bus_count; i++) {
        const struct link_report link = link_report_of(&config->buses[i]);

        json_array_append_new(buses, report_bus(&config->buses[i], &link));
        if (!as_json)
            print_bus(json_array_get(buses, i), &link);
    }
    if (as_json)
        json_print_line(report);
    else
        puts("The configuration is valid.");
    json_decref(report);
}

void check_print_problems(struct problems *problems, bool as_json)
{
    json_t *errors = json_array();
    json_t *report = json_pack("{sb so}", "ok", false, "errors", errors);

    for (size_t i = 0; i < problems->kept_count; i++) {
        const struct problem *problem = &problems->kept[i];

        fprintf(stderr, "%s\n", problems_describe(problems, i));
        json_array_append_new(errors,
                              json_pack("{ss si ss}", "file", problem->origin.file, "line",
                                        (int)problem->origin.line, "message", problem->message));
    }
    if (problems->total > problems->kept_count)
        fprintf(stderr, "... and %zu more\n", problems->total - problems->kept_count);
    if (as_json)
        json_print_line(report);
    json_decref(report);
}
