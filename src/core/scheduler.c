#include "core/scheduler.h"

#include <stdlib.h>

#include "base/clock.h"
#include "core/master_api.h"
#include "core/write.h"

/* Long enough for neighbouring parameters to be read cheaply, short enough to be fair. */
#define READER_TURN 16

/* Exchanges of stops between two rounds of keepalives, or drives that nobody stopped would trip. */
#define STOP_BURST 4

/* After a probe of an offline drop fails, the others have the bus for this many times as long. */
#define OFFLINE_SHARE 12

/* A drop that stays dead is itself left alone for this many times as long, unless owed a stop. */
#define LONG_GONE_SHARE 24

static bool has_come(struct scheduler *scheduler, int64_t time_us, int64_t now_us)
{
    if (time_us > now_us)
        scheduler->wake_us = earlier(scheduler->wake_us, time_us);
    return time_us <= now_us;
}

static bool offer(struct job *job, enum job_kind kind, struct drop *drop, size_t index)
{
    *job =
        (struct job){.kind = kind, .drop = drop, .index = index, .param = drop_param(drop, index)};
    return true;
}

static bool can_be_read(const struct drop *drop)
{
    return drop_is_sound(drop) && !drop->holds_reads;
}

static bool offer_awaited(struct job *job, struct drop *drop, const struct request_item *item)
{
    return item && drop->slots[item->index].source == SOURCE_POLLED && can_be_read(drop) &&
           offer(job, JOB_READ, drop, item->index);
}

/* One drive's writes keep their order. */
static bool is_first_for_its_drop(const struct request *request)
{
    const struct request *other = TAILQ_FIRST(request->queue);

    while (other != request && (other->drop != request->drop || write_is_overtaken(other)))
        other = TAILQ_NEXT(other, link);
    return other == request && !write_is_overtaken(request);
}

static void begin_write(struct job *job, struct drop *drop, size_t index, struct decimal value,
                        uint64_t ticket)
{
    struct slot *slot = &drop->slots[index];

    offer(job, JOB_WRITE, drop, index);
    job->value = value;
    job->ticket = ticket;
    drop->writing++;
    if (slot->source == SOURCE_POLLED && slot->state == SLOT_READ)
        slot->state = SLOT_WRITTEN;
}

/* A stop does not wait for a drop that has missed an exchange to be probed. */
static bool offer_write(struct job *job, struct request *request, int64_t now_us)
{
    struct drop *drop = request->drop;
    const bool reachable = request->state.is_stop ? drop->link == LINK_ONLINE : drop_is_sound(drop);
    enum write_progress progress = WRITE_MOVED;

    while (progress == WRITE_MOVED) {
        const struct request_item *awaited = request_awaited_item(request, now_us);

        if (awaited)
            return reachable && !drop->holds_reads &&
                   drop->slots[awaited->index].source == SOURCE_POLLED &&
                   offer(job, JOB_READ, drop, awaited->index);
        if (!reachable && drop->slots[request->items[request->next].index].source != SOURCE_LOCAL)
            return false;
        progress = write_prepare_next(request, now_us);
    }
    if (progress == WRITE_ENDED) {
        request_finish(request);
        return false;
    }
    request->attempts++;
    request->state.in_flight = request->state.was_sent = true;
    begin_write(job, drop, request->items[request->next].index, request->items[request->next].value,
                request->ticket);
    return true;
}

static bool may_send(const struct request *request, int64_t now_us)
{
    const struct drop *drop = request->drop;
    const bool may_overlap =
        request->state.is_stop && drop->takes_stops_at_once && !request->state.in_flight;

    return (!drop->writing || may_overlap) && !drop->holds_writes &&
           now_us < request->deadline_us && is_first_for_its_drop(request);
}

/* Repeats of a stop take their turns, or one client could keep the bus to itself. */
static bool pick_among_writes(struct scheduler *scheduler, struct job *job, bool urgent_only,
                              int64_t now_us)
{
    for (struct request *request = TAILQ_FIRST(&scheduler->bus->writes), *next; request;
         request = next) {
        next = TAILQ_NEXT(request, link);
        if ((!urgent_only || (request->state.is_stop && !request->state.repeats_stop)) &&
            may_send(request, now_us) && offer_write(job, request, now_us))
            return true;
    }
    return false;
}

static bool pick_write(struct scheduler *scheduler, struct job *job, int64_t now_us)
{
    return pick_among_writes(scheduler, job, false, now_us);
}

static bool pick_awaited_read(struct scheduler *scheduler, struct job *job, int64_t now_us)
{
    struct request_queue *reads = &scheduler->bus->reads;
    struct request *request;

    TAILQ_FOREACH (request, reads, link) {
        if (offer_awaited(job, request->drop, request_awaited_item(request, now_us)))
            break;
    }
    if (request && ++scheduler->reader_streak % READER_TURN == 0) {
        TAILQ_REMOVE(reads, request, link);
        TAILQ_INSERT_TAIL(reads, request, link);
    }
    return request != NULL;
}

static bool has_write_waiting(const struct drop *drop)
{
    const struct request *request;

    TAILQ_FOREACH (request, &drop->bus->writes, link) {
        if (request->drop == drop)
            return true;
    }
    return false;
}

/* Probes the drop that has waited longest. Each failure closes a gate, to protect the sound. */
static bool pick_probe(struct scheduler *scheduler, struct job *job, bool bus_is_idle,
                       int64_t now_us)
{
    const struct bus *bus = scheduler->bus;
    struct drop *chosen = NULL;
    bool all_offline = true;

    if (scheduler->all_sound)
        return false;
    scheduler->all_sound = true;
    for (size_t i = 0; i < bus->drop_count; i++) {
        all_offline &= bus->drops[i].link == LINK_OFFLINE;
        scheduler->all_sound &= drop_is_sound(&bus->drops[i]);
    }
    for (struct drop *drop = bus->drops; drop < bus->drops + bus->drop_count; drop++) {
        if (drop_is_sound(drop) || drop->holds_reads)
            continue;

        const int64_t own_gate_us = drop->supervision.stop_owed ? LONG_AGO : drop->probe_gate_us;
        int64_t gate_us = all_offline ? LONG_AGO : later(scheduler->offline_gate_us, own_gate_us);
        if (drop->link != LINK_OFFLINE)
            gate_us = bus_is_idle || has_write_waiting(drop) ? LONG_AGO : scheduler->retry_gate_us;
        if (has_come(scheduler, later(drop->probe_us, gate_us), now_us) &&
            (!chosen || drop->probe_us < chosen->probe_us))
            chosen = drop;
    }
    if (!chosen)
        return false;

    const struct number_set *vital = &chosen->config->vital;
    return offer(job, JOB_PROBE, chosen,
                 param_table_seek(&chosen->config->params,
                                  vital->items[chosen->probe_choice % vital->count]));
}

static bool pick_gated_probe(struct scheduler *scheduler, struct job *job, int64_t now_us)
{
    return pick_probe(scheduler, job, false, now_us);
}

static bool pick_idle_probe(struct scheduler *scheduler, struct job *job, int64_t now_us)
{
    return pick_probe(scheduler, job, true, now_us);
}

/* Times are compared before the drop is looked at, which on a full bus spares most of the work. */
static struct sweep *most_urgent_sweep(struct scheduler *scheduler, enum sweep_kind kind,
                                       int64_t by_us, int64_t now_us)
{
    struct sweep *chosen = NULL;

    for (size_t i = scheduler->sweeps.first[kind]; i < scheduler->sweeps.first[kind + 1]; i++) {
        struct sweep *sweep = &scheduler->sweeps.items[i];
        const bool matters = sweep->due_us > now_us ? sweep->due_us < scheduler->wake_us
                                                    : sweep->deadline_us <= by_us;

        if (matters && can_be_read(sweep->drop) && !sweep_is_idle(sweep, now_us) &&
            has_come(scheduler, sweep->due_us, now_us)) {
            chosen = sweep;
            by_us = sweep->deadline_us - 1;
        }
    }
    return chosen;
}

/* Earliest deadline first, among the sweeps of one kind whose deadline is not after `by_us`. */
static bool pick_sweep(struct scheduler *scheduler, struct job *job, enum sweep_kind kind,
                       int64_t by_us, int64_t now_us)
{
    for (;;) {
        struct sweep *chosen = most_urgent_sweep(scheduler, kind, by_us, now_us);
        size_t index;

        if (!chosen)
            return false;
        if (sweep_next(chosen, &index, now_us))
            return offer(job, JOB_READ, chosen->drop, index);
    }
}

static struct sweep *first_to_expire(const struct sweep_table *sweeps, int64_t now_us)
{
    struct sweep *chosen = NULL;

    for (size_t i = sweeps->first[SWEEP_VITAL]; i < sweeps->first[SWEEP_VITAL + 1]; i++) {
        struct sweep *sweep = &sweeps->items[i];

        if (sweep->due_us <= now_us && (!chosen || sweep->deadline_us < chosen->deadline_us) &&
            can_be_read(sweep->drop) && sweep_is_running_out(sweep, now_us))
            chosen = sweep;
    }
    return chosen;
}

/* No client may keep the bus so long that a status goes stale, and a trip unseen. */
static bool pick_expiring_vital(struct scheduler *scheduler, struct job *job, int64_t now_us)
{
    size_t index;

    if (TAILQ_EMPTY(&scheduler->bus->writes) && TAILQ_EMPTY(&scheduler->bus->reads))
        return false;
    for (struct sweep *sweep; (sweep = first_to_expire(&scheduler->sweeps, now_us));) {
        if (sweep_next(sweep, &index, now_us))
            return offer(job, JOB_READ, sweep->drop, index);
    }
    return false;
}

static bool pick_overdue_vital(struct scheduler *scheduler, struct job *job, int64_t now_us)
{
    return pick_sweep(scheduler, job, SWEEP_VITAL, now_us, now_us);
}

static bool pick_poll(struct scheduler *scheduler, struct job *job, int64_t now_us)
{
    return pick_sweep(scheduler, job, SWEEP_POLL, NEVER, now_us);
}

static bool pick_vital(struct scheduler *scheduler, struct job *job, int64_t now_us)
{
    return pick_sweep(scheduler, job, SWEEP_VITAL, NEVER, now_us);
}

static bool pick_demand(struct scheduler *scheduler, struct job *job, int64_t now_us)
{
    return pick_sweep(scheduler, job, SWEEP_DEMAND, NEVER, now_us);
}

static bool pick_inquiry(struct scheduler *scheduler, struct job *job, int64_t now_us)
{
    struct inquiry *inquiry = &scheduler->bus->inquiry;

    if (inquiry->state != INQUIRY_WAITING || !has_come(scheduler, inquiry->gate_us, now_us))
        return false;
    inquiry->state = INQUIRY_ON_THE_WIRE;
    inquiry->sent_us = now_us;
    *job = (struct job){.kind = JOB_INQUIRY};
    return true;
}

/* Most urgent first. So that none starves, a lane yields some turns after a burst of its own. */
static const struct lane {
    bool (*pick)(struct scheduler *scheduler, struct job *job, int64_t now_us);
    uint32_t burst;
    uint32_t yields;
} lanes[LANE_COUNT] = {
    {pick_expiring_vital, 4, 1}, {pick_write, 8, 2},        {pick_awaited_read, 32, 16},
    {pick_overdue_vital, 32, 8}, {pick_gated_probe, 16, 4}, {pick_inquiry, 1, 0},
    {pick_poll, 64, 2},          {pick_vital, 1, 1},        {pick_demand, 1, 0},
    {pick_idle_probe, 1, 0},
};

static void count_turn(struct scheduler *scheduler, size_t taker)
{
    struct lane_state *state = &scheduler->lanes[taker];

    for (size_t i = 0; i < taker; i++) {
        if (scheduler->lanes[i].yielded > 0)
            scheduler->lanes[i].yielded--;
    }
    state->yielded = 0;
    if (++state->streak >= lanes[taker].burst)
        *state = (struct lane_state){.yielded = lanes[taker].yields};
}

static bool try_lane(struct scheduler *scheduler, size_t lane, struct job *job, int64_t now_us)
{
    if (lanes[lane].pick != pick_write && !has_come(scheduler, scheduler->rested_us, now_us))
        return false;
    if (!lanes[lane].pick(scheduler, job, now_us)) {
        scheduler->lanes[lane] = (struct lane_state){0};
        return false;
    }
    count_turn(scheduler, lane);
    return true;
}

static bool pick_keepalive(struct scheduler *scheduler, struct job *job, int64_t now_us)
{
    const struct keepalive_step step =
        keepalive_next(&scheduler->keepalive, scheduler->bus, now_us);

    if (!step.drop) {
        scheduler->wake_us = earlier(scheduler->wake_us, step.due_us);
        return false;
    }
    if (step.is_write)
        begin_write(job, step.drop, step.drop->config->keepalive.index, step.value,
                    KEEPALIVE_TICKET);
    else
        offer(job, JOB_READ, step.drop, step.drop->config->keepalive.index);
    return true;
}

static bool pick_from_lanes(struct scheduler *scheduler, struct job *job, int64_t now_us)
{
    for (size_t lane = 0; lane < LANE_COUNT; lane++) {
        if (scheduler->lanes[lane].yielded == 0 && try_lane(scheduler, lane, job, now_us))
            return true;
    }

    /* Nobody wanted the yielded turn. */
    for (size_t lane = LANE_COUNT; lane-- > 0;) {
        if (scheduler->lanes[lane].yielded > 0 && try_lane(scheduler, lane, job, now_us))
            return true;
    }
    return false;
}

static bool pick_stop(struct scheduler *scheduler, struct job *job, int64_t now_us)
{
    const bool found = pick_among_writes(scheduler, job, true, now_us);

    scheduler->stop_streak = found ? scheduler->stop_streak + 1 : 0;
    if (found)
        keepalive_give_way(&scheduler->keepalive, now_us);
    return found;
}

static bool pick(struct scheduler *scheduler, struct job *job, int64_t now_us)
{
    if (scheduler->stop_streak == STOP_BURST) {
        if (pick_keepalive(scheduler, job, now_us))
            return true;
        scheduler->stop_streak = 0;
    }
    if (pick_stop(scheduler, job, now_us))
        return true;
    if (!scheduler->has_keepalives)
        return pick_from_lanes(scheduler, job, now_us);
    if (keepalive_yields(&scheduler->keepalive))
        return pick_from_lanes(scheduler, job, now_us) || pick_keepalive(scheduler, job, now_us);
    return pick_keepalive(scheduler, job, now_us) || pick_from_lanes(scheduler, job, now_us);
}

bool scheduler_pick(struct scheduler *scheduler, struct job *job, int64_t now_us)
{
    if (!pick(scheduler, job, now_us))
        return false;
    job->started_us = now_us;
    return true;
}

bool drop_wants(const struct drop *drop, size_t index, int64_t now_us)
{
    const struct slot *slot = &drop->slots[index];

    if (now_us - slot->asked_us <= DEMAND_WINDOW_US &&
        !slot_is_settled(slot, slot->asked_us, now_us))
        return true;
    for (const struct sweep *sweep = drop->sweeps; sweep; sweep = sweep->next_of_drop) {
        if (sweep_wants(sweep, index, now_us))
            return true;
    }
    return false;
}

void scheduler_charge(struct scheduler *scheduler, const struct job *job, bool missed,
                      int64_t now_us)
{
    const int64_t took_us = now_us - job->started_us;
    const int64_t cap = scheduler->bus->config->max_load_percent;

    /* Waiting in vain loads no drive. */
    if (job->kind != JOB_WRITE && !missed)
        scheduler->rested_us = now_us + took_us * (100 - cap) / cap;
    if (missed)
        keepalive_note_miss(&scheduler->keepalive);
    /*
     * It may be only this parameter that goes unanswered. Retries keep to one parameter, though,
     * so that a run of late replies cannot pass for another's.
     */
    if (missed && job->drop->link == LINK_OFFLINE)
        job->drop->probe_choice++;
    if (missed && job->drop->link == LINK_OFFLINE)
        scheduler->offline_gate_us = now_us + OFFLINE_SHARE * took_us;
    else if (missed)
        scheduler->retry_gate_us = now_us + took_us;
    job->drop->probe_gate_us =
        missed && drop_is_long_gone(job->drop) ? now_us + LONG_GONE_SHARE * took_us : LONG_AGO;
}

void scheduler_note_link(struct scheduler *scheduler, const struct drop *drop)
{
    scheduler->all_sound &= drop_is_sound(drop);
}

void scheduler_init(struct scheduler *scheduler, struct bus *bus)
{
    *scheduler =
        (struct scheduler){.bus = bus, .sweeps = sweeps_create(bus->drops, bus->drop_count)};
    for (size_t i = 0; i < bus->drop_count; i++)
        scheduler->has_keepalives |= bus->drops[i].config->keepalive.every_ms > 0;
}

void scheduler_release(struct scheduler *scheduler)
{
    free(scheduler->sweeps.items);
}
