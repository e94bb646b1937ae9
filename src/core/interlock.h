/*
 * The start interlock. A start is an edge, judged for each client and each way of starting: a 0
 * arms, the next 1 starts, and further 1s do nothing. Any other 1 is refused.
 */
#pragma once

#include "config/config.h"

#define WHO_MAX          sizeof(struct endpoint_text)
#define INTERLOCK_ROUTES 32 /* Beyond it the least recent is forgotten, which disarms it. */

struct drop;
struct request;

/* Starts zeroed: everyone is disarmed. */
struct interlock {
    struct route_state {
        char who[WHO_MAX];
        uint16_t route; /* A parameter's number, or the command register. */
        uint16_t armed;
        uint16_t held;
        struct decimal value; /* The last one written. */
        int64_t used_us;
    } routes[INTERLOCK_ROUTES];
};

/*
 * Judges a write's command and items, sets `is_start` and `is_stop`, and takes held start bits out
 * of the items. Returns false, with the request failed and nothing changed, if it is refused.
 */
bool interlock_judge(struct request *request, int64_t now_us);

/* A write has failed. Any start in it is spent, or repeating it could start the motor later. */
void interlock_spend(const struct request *request);

/* Disarms everyone, and withdraws the starts that are queued. */
void interlock_disarm(struct drop *drop, const char *cause);

/* The motor has stopped by itself: those who hold a start must give a new one. */
void interlock_release_held(struct interlock *interlock);
