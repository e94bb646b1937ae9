/* The daemon's reload, as the control socket sees it. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct reload_status {
    /* If one is under way, another follows it, and `busy` stays set until that is over too. */
    void (*ask)(struct reload_status *status, const char *who, int64_t now_us);
    bool busy;
    enum {
        RELOAD_DONE,
        RELOAD_BAD_FILE,
        RELOAD_REFUSED
    } outcome;
    char report[400];
};
