#include "scada/backlog.h"

#include <string.h>

uint8_t *backlog_space(struct backlog *backlog, size_t *room)
{
    backlog->end -= backlog->start;
    memmove(backlog->bytes, backlog->bytes + backlog->start, backlog->end);
    backlog->start = 0;
    *room = sizeof backlog->bytes - backlog->end;
    return backlog->bytes + backlog->end;
}

void backlog_received(struct backlog *backlog, size_t length)
{
    backlog->end += length;
    backlog->socket_drained = backlog->end < sizeof backlog->bytes;
}

bool backlog_is_full(const struct backlog *backlog)
{
    return backlog->end - backlog->start == sizeof backlog->bytes;
}

size_t backlog_take(struct backlog *backlog, const uint8_t **frame, struct arrival *arrival,
                    int64_t now_us)
{
    *frame = backlog->bytes + backlog->start;

    const size_t length = query_frame_length(*frame, backlog->end - backlog->start);
    if (length == FRAME_INCOMPLETE && backlog->socket_drained)
        backlog->overflowed = false;
    if (length == FRAME_INCOMPLETE || length == FRAME_NOT_MODBUS)
        return length;
    backlog->start += length;
    *arrival = (struct arrival){now_us, backlog->overflowed};
    if (backlog->stamp_count > 0) {
        *arrival = (struct arrival){backlog->stamps_us[backlog->first_stamp], false};
        backlog->first_stamp = (backlog->first_stamp + 1) % BACKLOG_FRAMES;
        backlog->stamp_count--;
        backlog->stamped_bytes -= length;
    }
    return length;
}

void backlog_stamp(struct backlog *backlog, int64_t now_us)
{
    while (!backlog->overflowed) {
        const size_t at = backlog->start + backlog->stamped_bytes;
        const size_t length = query_frame_length(backlog->bytes + at, backlog->end - at);

        if (length == FRAME_INCOMPLETE || length == FRAME_NOT_MODBUS)
            break;
        backlog->overflowed = backlog->stamp_count == BACKLOG_FRAMES;
        if (!backlog->overflowed) {
            backlog->stamps_us[(backlog->first_stamp + backlog->stamp_count++) % BACKLOG_FRAMES] =
                now_us;
            backlog->stamped_bytes += length;
        }
    }

    /* Nobody can tell how long the frames still in the socket will have waited. */
    backlog->overflowed |= backlog_is_full(backlog);
}
