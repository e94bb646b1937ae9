#include "sim/can_wire.h"

#include <string.h>

#include "base/clock.h"
#include "base/memory.h"

#define SENDERS      65 /* Every MAC, and the master. */
#define QUEUE_FRAMES 1024
#define LATENCY_US   300

struct queue {
    struct {
        struct can_frame frame;
        int64_t ready_us;
    } items[QUEUE_FRAMES];
    size_t first;
    size_t count;
};

struct can_wire {
    struct sim *sim;
    int64_t free_us;
    struct queue queues[SENDERS];
};

struct can_wire *can_wire_create(struct sim *sim)
{
    struct can_wire *wire = must_alloc(1, sizeof *wire);

    wire->sim = sim;
    return wire;
}

void can_wire_queue(struct can_wire *wire, const struct sim_drive *sender,
                    const struct can_frame *frame, int64_t ready_us)
{
    struct queue *queue = &wire->queues[sender ? sender->address : SENDERS - 1];

    if (queue->count < QUEUE_FRAMES && frame->len <= CAN_MAX_DLEN) {
        const size_t at = (queue->first + queue->count++) % QUEUE_FRAMES;

        queue->items[at].frame = *frame;
        queue->items[at].ready_us = ready_us;
    }
}

/* Of those ready when the bus falls free, the lowest identifier wins. */
static struct queue *arbitrate(struct can_wire *wire, int64_t *start_us)
{
    struct queue *winner = NULL;

    *start_us = NEVER;
    for (struct queue *queue = wire->queues; queue < wire->queues + SENDERS; queue++) {
        if (queue->count == 0)
            continue;

        const int64_t ready_us = later(queue->items[queue->first].ready_us, wire->free_us);
        if (!winner || ready_us < *start_us ||
            (ready_us == *start_us &&
             queue->items[queue->first].frame.can_id < winner->items[winner->first].frame.can_id)) {
            winner = queue;
            *start_us = ready_us;
        }
    }
    return winner;
}

static void deliver(struct can_wire *wire, struct queue *queue)
{
    struct sim *sim = wire->sim;
    const struct can_frame frame = queue->items[queue->first].frame;

    queue->first = (queue->first + 1) % QUEUE_FRAMES;
    queue->count--;
    if (queue != &wire->queues[SENDERS - 1]) {
        sim->options.send(sim->options.context, (const uint8_t *)&frame, sizeof frame);
        return;
    }
    for (size_t i = 0; i < sim->drive_count; i++) {
        if (!sim->drives[i]->faults.silent)
            sim->options.family->receive_frame(sim->drives[i], &frame, wire->free_us);
    }
}

int64_t can_wire_run(struct can_wire *wire, int64_t now_us)
{
    for (;;) {
        int64_t start_us;
        struct queue *queue = arbitrate(wire, &start_us);

        if (!queue)
            return NEVER;

        /* With a tenth more for stuff bits. */
        const int64_t bits = (47 + 8 * queue->items[queue->first].frame.len) * 11 / 10;
        const int64_t end_us = start_us + bits * SECOND_US / wire->sim->options.baud;
        if (end_us > now_us)
            return end_us;
        wire->free_us = end_us;
        deliver(wire, queue);
    }
}

/* CAN's own check leaves no bit errors, so a message is spoilt as a faulty node would spoil it. */
static size_t spoil(struct sim *sim, struct can_frame *frames, size_t count)
{
    const size_t victim = sim_random(sim, (uint32_t)count);
    const struct can_frame original = frames[victim];

    switch (count > 1 ? sim_random(sim, 3) : 0) {
    case 0:
        frames[victim].len--;
        return count;
    case 1:
        frames[victim] = frames[(victim + 1) % count];
        frames[(victim + 1) % count] = original;
        return count;
    default:
        memmove(&frames[victim], &frames[victim + 1], (count - victim - 1) * sizeof *frames);
        return count - 1;
    }
}

void sim_send_frames(struct sim_drive *drive, struct can_frame *frames, size_t count,
                     int64_t now_us)
{
    struct sim *sim = drive->sim;

    if (drive->faults.silent || sim_happens(sim, drive->faults.lose_percent))
        return;

    const int64_t ready_us = now_us + LATENCY_US + sim_take_delay_us(drive);
    if (sim_happens(sim, drive->faults.corrupt_percent))
        count = spoil(sim, frames, count);
    for (size_t i = 0; i < count; i++) {
        can_wire_queue(sim->can_wire, drive, &frames[i], ready_us);
        if (sim_happens(sim, drive->faults.noise_percent) ||
            sim_happens(sim, drive->faults.repeat_percent))
            can_wire_queue(sim->can_wire, drive, &frames[i], ready_us);
    }
}
