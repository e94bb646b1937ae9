#include "daemon/notifier.h"

#include <stdio.h>
#include <string.h>
#include <systemd/sd-daemon.h>

#include "base/clock.h"

#define OFFLINE_NAMES_MAX 4

static void describe(const struct plant *plant, char *status, size_t size)
{
    char names[OFFLINE_NAMES_MAX * (NAME_LENGTH_MAX + sizeof ", ") + sizeof "; offline: , ..."] =
        "";
    size_t counts[LINK_OFFLINE + 1] = {0};
    char *end = names;

    for (size_t unit = 1; unit <= UNIT_MAX; unit++) {
        const struct drop *drop = plant->by_unit[unit];

        if (!drop)
            continue;
        if (++counts[drop->link] > OFFLINE_NAMES_MAX + 1 || drop->link != LINK_OFFLINE)
            continue;
        end = stpcpy(end, end == names ? "; offline: " : ", ");
        end = stpcpy(end, counts[LINK_OFFLINE] > OFFLINE_NAMES_MAX ? "..." : drop->config->name);
    }
    snprintf(status, size, "%zu of %zu drops online%s", counts[LINK_ONLINE],
             counts[LINK_CONNECTING] + counts[LINK_ONLINE] + counts[LINK_OFFLINE], names);
}

/* The watchdog is fed from the loop itself, so that a stalled loop starves it. */
static void on_timer(struct timer *timer, int64_t now_us)
{
    struct notifier *notifier = CONTAINER_OF(timer, struct notifier, timer);
    char status[sizeof notifier->status];

    if (notifier->feeds_watchdog)
        sd_notify(0, "WATCHDOG=1");
    describe(notifier->plant, status, sizeof status);
    if (strcmp(status, notifier->status) != 0) {
        memcpy(notifier->status, status, sizeof status);
        sd_notifyf(0, "STATUS=%s", status);
    }
    loop_set_timer(notifier->loop, timer, now_us + notifier->interval_us);
}

void notifier_start(struct notifier *notifier, struct loop *loop, const struct plant *plant)
{
    uint64_t watchdog_us = 0;

    *notifier = (struct notifier){
        .loop = loop,
        .plant = plant,
        .timer.expired = on_timer,
        .interval_us = SECOND_US,
        .feeds_watchdog = sd_watchdog_enabled(0, &watchdog_us) > 0,
    };
    if (notifier->feeds_watchdog && watchdog_us / 4 < (uint64_t)SECOND_US)
        notifier->interval_us = (int64_t)(watchdog_us / 4);
    if (sd_notify(0, "READY=1") != 0)
        loop_set_timer(loop, &notifier->timer, clock_now_us());
}

void notifier_stop(struct notifier *notifier)
{
    sd_notify(0, "STOPPING=1");
    loop_set_timer(notifier->loop, &notifier->timer, NEVER);
}
