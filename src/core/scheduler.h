/* Decides what a bus does next. The order of precedence is the table in scheduler.c. */
#pragma once

#include "core/keepalive.h"
#include "core/sweep.h"

#define LANE_COUNT 10

struct job;

struct lane_state {
    uint32_t streak;  /* Turns taken in a row. */
    uint32_t yielded; /* Turns still to be left to the lanes below. */
};

struct scheduler {
    struct bus *bus;
    struct sweep_table sweeps;
    bool has_keepalives;
    bool all_sound; /* When false, they may be so all the same. */
    struct lane_state lanes[LANE_COUNT];
    struct keepalive_turn keepalive;
    uint32_t reader_streak;
    uint32_t stop_streak;
    int64_t rested_us;       /* The load cap allows no read before this. */
    int64_t retry_gate_us;   /* Nor does the others' share allow a retry, */
    int64_t offline_gate_us; /* or a probe of an offline drop. */
    int64_t wake_us;         /* When work may appear, if none was found. */
};

void scheduler_init(struct scheduler *scheduler, struct bus *bus);
void scheduler_release(struct scheduler *scheduler);

bool scheduler_pick(struct scheduler *scheduler, struct job *job, int64_t now_us);

/* Accounts for the bus time of a job that has just ended. */
void scheduler_charge(struct scheduler *scheduler, const struct job *job, bool missed,
                      int64_t now_us);

/* The drop's link, or its count of misses, may have changed. */
void scheduler_note_link(struct scheduler *scheduler, const struct drop *drop);
