#include "proto/devicenet/outbox.h"

#include "base/clock.h"

#define STUCK_US (500 * MS_US)

void outbox_add(struct outbox *outbox, struct can_frame frame)
{
    if (outbox->count < OUTBOX_FRAMES)
        outbox->frames[(outbox->first + outbox->count++) % OUTBOX_FRAMES] = frame;
}

bool outbox_send(struct outbox *outbox, size_t count, int64_t now_us)
{
    for (; count > 0 && outbox->count > 0; count--) {
        const struct can_frame *frame = &outbox->frames[outbox->first];

        if (!bus_send(outbox->bus, (const uint8_t *)frame, sizeof *frame)) {
            outbox->blocked_us = outbox->blocked ? outbox->blocked_us : now_us;
            outbox->blocked = true;

            /* Nothing is saved up for when the cable is mended. */
            if (outbox_is_stuck(outbox, now_us))
                outbox->count = 0;
            return false;
        }
        outbox->blocked = false;
        outbox->first = (outbox->first + 1) % OUTBOX_FRAMES;
        outbox->count--;
    }
    return true;
}

bool outbox_is_stuck(const struct outbox *outbox, int64_t now_us)
{
    return outbox->blocked && now_us - outbox->blocked_us >= STUCK_US;
}
