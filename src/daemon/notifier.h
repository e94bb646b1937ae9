/* Tells systemd that the daemon is ready, alive, and how its drops are. Silent outside systemd. */
#pragma once

#include "base/loop.h"
#include "core/plant.h"

struct notifier {
    struct loop *loop;
    const struct plant *plant;
    struct timer timer;
    int64_t interval_us;
    bool feeds_watchdog;
    char status[256];
};

void notifier_start(struct notifier *notifier, struct loop *loop, const struct plant *plant);
void notifier_stop(struct notifier *notifier);
