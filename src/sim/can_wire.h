/* The CAN bus between master and drives: one frame at a time, by priority, at the bit rate. */
#pragma once

#include "sim/sim.h"

/* Release with free(). */
struct can_wire *can_wire_create(struct sim *sim);

/* `sender` is NULL for the master. Each sender's frames keep their order; a full queue drops. */
void can_wire_queue(struct can_wire *wire, const struct sim_drive *sender,
                    const struct can_frame *frame, int64_t ready_us);

int64_t can_wire_run(struct can_wire *wire, int64_t now_us);

/* One message from a drive, subject to its faults. */
void sim_send_frames(struct sim_drive *drive, struct can_frame *frames, size_t count,
                     int64_t now_us);
