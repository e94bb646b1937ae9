#include "core/interlock.h"

#include <stdio.h>
#include <string.h>

#include "core/bus.h"
#include "core/summary.h"

#define COMMAND_ROUTE UINT16_MAX

/* What one write does to the bits of one route. */
struct levels {
    uint16_t route;
    uint16_t high; /* Start bits written as 1, */
    uint16_t low;  /* and as 0. */
    uint16_t stop_bits_low;
};

static struct route_state *find_route(const struct request *request, uint16_t route)
{
    struct route_state *routes = request->drop->interlock.routes;

    for (struct route_state *state = routes; state < routes + INTERLOCK_ROUTES; state++) {
        if (state->route == route && (state->armed | state->held) &&
            strcmp(state->who, request->who) == 0)
            return state;
    }
    return NULL;
}

static struct route_state *claim_route(const struct request *request, uint16_t route)
{
    struct route_state *routes = request->drop->interlock.routes;
    struct route_state *chosen = find_route(request, route);

    if (chosen)
        return chosen;
    chosen = routes;
    for (struct route_state *state = routes; state < routes + INTERLOCK_ROUTES; state++) {
        if (state->used_us < chosen->used_us)
            chosen = state;
    }
    *chosen = (struct route_state){.route = route};
    snprintf(chosen->who, sizeof chosen->who, "%s", request->who);
    return chosen;
}

static uint16_t touched_bits(const struct request_item *item)
{
    return item->masked ? (uint16_t)~item->keep : UINT16_MAX;
}

/* A word that stops is never refused, so any start bits that it holds are lowered. */
static struct levels item_levels(const struct request *request, const struct request_item *item)
{
    const struct param *param = drop_param(request->drop, item->index);
    const uint16_t ones = item->masked ? item->set : param_bits_of(item->value);
    const uint16_t zeros = touched_bits(item) & (uint16_t)~ones;
    const uint16_t stop_bits_low = zeros & param->stop_bits;

    return (struct levels){param->number, stop_bits_low ? 0 : ones & param->start_bits,
                           zeros & param->start_bits, stop_bits_low};
}

static struct levels command_levels(const struct request *request)
{
    const bool given = request->order.has_command;

    return (struct levels){COMMAND_ROUTE, given && request->order.command == COMMAND_START,
                           given && request->order.command != COMMAND_START, 0};
}

static uint16_t held_bits(const struct request *request, struct levels levels)
{
    const struct route_state *state =
        levels.high && !request->order.is_fresh ? find_route(request, levels.route) : NULL;

    return state ? state->held & levels.high : 0;
}

static const char *obstacle_to_starting(const struct drop *drop, int64_t now_us)
{
    if (drop->link != LINK_ONLINE)
        return "the drive is not online";
    if (drop->supervision.failsafe.tripped || drop->supervision.stop_owed)
        return "its fail-safe has tripped; reset it first";

    const struct flag_reading faulted = drop_flag(drop, STATUS_FAULTED, now_us);
    return faulted.holds && faulted.sampled_us > drop->supervision.reset_us
               ? "the drive is faulted; reset it first"
               : NULL;
}

static bool check_levels(struct request *request, struct levels levels, const char *name)
{
    const struct route_state *state = levels.high ? find_route(request, levels.route) : NULL;
    const uint16_t rising = levels.high & (uint16_t)~held_bits(request, levels);

    if (rising == 0)
        return true;
    if (!request->order.is_fresh && (!state || rising & ~state->armed)) {
        request_fail(request, RESULT_REFUSED,
                     "the start interlock: %s must first be written without the start, "
                     "since the last stop, fault or reconnection",
                     name);
        return false;
    }
    request->state.is_start = true;
    return true;
}

static bool check_item(struct request *request, const struct request_item *item)
{
    const struct param *param = drop_param(request->drop, item->index);
    const struct levels levels = item_levels(request, item);
    const char *problem = NULL;

    if (!(param->start_bits | param->stop_bits))
        return true;
    if (item->masked && decimal_compare(item->scale, decimal_make(1, 0)) != 0)
        problem = "its bits cannot be written through a scaled map";
    else if (!param->reads_back && held_bits(request, levels) &&
             decimal_compare(find_route(request, levels.route)->value, item->value) != 0)
        problem = "it does not read back, so it cannot be changed while it holds a start";
    if (problem)
        request_fail(request, RESULT_REFUSED, "the start interlock: %s: %s", param->name, problem);
    return !problem && check_levels(request, levels, param->name);
}

static bool has_queued_start(const struct drop *drop)
{
    const struct request *request;

    TAILQ_FOREACH (request, &drop->bus->writes, link) {
        if (request->drop == drop && request->state.is_start)
            return true;
    }
    return false;
}

/* A client that keeps writing "off" to a drive that is off stops nobody. */
static bool item_stops(const struct request *request, const struct request_item *item)
{
    const struct drop *drop = request->drop;
    const struct slot *slot = &drop->slots[item->index];
    const struct levels levels = item_levels(request, item);
    const uint16_t lowered = levels.high ? 0 : levels.low | levels.stop_bits_low;

    if (lowered == 0)
        return false;
    if (has_queued_start(drop))
        return true;
    if (slot->state == SLOT_READ || slot->state == SLOT_WRITTEN)
        return !drop_param(drop, item->index)->reads_back || param_bits_of(slot->value) & lowered;
    return true;
}

/* Rewrites the item so that it can raise no bit but those of a fresh start. */
static void defuse_item(const struct request *request, struct request_item *item)
{
    const struct param *param = drop_param(request->drop, item->index);
    const struct levels levels = item_levels(request, item);
    const uint16_t held = held_bits(request, levels);
    const uint16_t ones = item->masked ? item->set : param_bits_of(item->value);
    const uint16_t touched = param->type == PARAM_FLAG ? 1 : touched_bits(item);

    if (held && (!param->reads_back || touched == held)) {
        item->use = ITEM_SKIPPED;
    } else if (held) {
        request_item_set_bits(item, param, touched & (uint16_t)~held, ones & (uint16_t)~held);
        item->skip_if_same = true;
    } else if (levels.stop_bits_low && item->masked) {
        request_item_set_bits(item, param, touched | param->start_bits,
                              ones & (uint16_t)~param->start_bits);
    } else if (levels.stop_bits_low && ones & param->start_bits) {
        item->value = param_value_of_bits(param, ones & (uint16_t)~param->start_bits);
    }
}

static void record(const struct request *request, struct levels levels, struct decimal value,
                   int64_t now_us)
{
    if (request->order.is_fresh || !(levels.high | levels.low))
        return;

    struct route_state *state = claim_route(request, levels.route);
    state->armed = (state->armed | levels.low) & (uint16_t)~levels.high;
    state->held = (state->held | levels.high) & (uint16_t)~levels.low;
    state->value = value;
    state->used_us = now_us;
}

static bool check_all(struct request *request, int64_t now_us)
{
    bool sound = check_levels(request, command_levels(request), "the command register");

    for (size_t i = 0; i < request->count && sound; i++)
        sound = check_item(request, &request->items[i]);

    const char *obstacle =
        sound && request->state.is_start ? obstacle_to_starting(request->drop, now_us) : NULL;
    if (obstacle)
        request_fail(request, RESULT_REFUSED, "cannot start: %s", obstacle);
    return sound && !obstacle;
}

bool interlock_judge(struct request *request, int64_t now_us)
{

    if (!check_all(request, now_us))
        return false;
    for (size_t i = 0; i < request->count && !request->state.is_start; i++)
        request->state.is_stop |= item_stops(request, &request->items[i]);
    if (held_bits(request, command_levels(request)))
        request->state.repeats_start = true;

    struct levels levels[REQUEST_ITEMS_MAX];
    struct decimal values[REQUEST_ITEMS_MAX];
    for (size_t i = 0; i < request->count; i++) {
        levels[i] = item_levels(request, &request->items[i]);
        values[i] = request->items[i].value;
        defuse_item(request, &request->items[i]);
        if (request->state.is_stop)
            levels[i].high = 0; /* No hold outlives a stop, not even the stopper's own. */
    }
    if (request->state.is_stop)
        interlock_disarm(request->drop, "a stop overtook it");
    record(request, command_levels(request), (struct decimal){0}, now_us);
    for (size_t i = 0; i < request->count; i++)
        record(request, levels[i], values[i], now_us);
    return true;
}

static void spend(const struct request *request, struct levels levels)
{
    struct route_state *state = levels.high ? find_route(request, levels.route) : NULL;

    if (state) {
        state->armed &= (uint16_t)~levels.high;
        state->held = request->state.is_start ? 0 : state->held;
    }
}

void interlock_spend(const struct request *request)
{
    const struct request_item *own = &request->items[request->state.first_own];

    spend(request, command_levels(request));
    for (size_t i = 0; i < request->state.own_count; i++)
        spend(request, item_levels(request, &own[i]));
}

void interlock_disarm(struct drop *drop, const char *cause)
{
    drop->interlock = (struct interlock){0};
    for (struct request *request = TAILQ_FIRST(&drop->bus->writes), *next; request;
         request = next) {
        next = TAILQ_NEXT(request, link);
        if (request->drop == drop && request->state.is_start) {
            request_fail(request, RESULT_REFUSED, "the start was withdrawn: %s%s", cause,
                         request_fate(request));
            request_finish(request);
            bus_wake(drop->bus);
        }
    }
}

void interlock_release_held(struct interlock *interlock)
{
    for (size_t i = 0; i < INTERLOCK_ROUTES; i++)
        interlock->routes[i].held = 0;
}
