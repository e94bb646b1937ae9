/* The one write path: permission, limits, interlock, commands; then, in the queue, each step. */
#pragma once

#include "core/request.h"

/* RESULT_PENDING if it is to be queued; RESULT_OK if there is nothing to send. */
enum result write_admit(struct request *request, int64_t now_us);

/* It has just been queued: older setpoints for its parameter now wait for its result. */
void write_overtake(struct request *request);
bool write_is_overtaken(const struct request *request);

/* Whether the item needs a value from the drive before the write can go on. */
bool write_awaits(const struct request *request, const struct request_item *item, int64_t now_us);

enum write_progress {
    WRITE_SEND,  /* items[next] has its value. */
    WRITE_MOVED, /* It has passed over an item. */
    WRITE_ENDED, /* The result is set. */
};

/* Once nothing is awaited. */
enum write_progress write_prepare_next(struct request *request, int64_t now_us);

/* For every write, once it has its result, whatever that is. */
void write_conclude(struct request *request, int64_t now_us);

/* The item that sets the common speed setpoint. Fails if there is no binding. */
enum result write_add_speed(struct request *request, struct decimal percent);

/* Appends the steps. */
void write_add_sequence(struct request *request, const struct sequence *sequence,
                        enum item_use use);
