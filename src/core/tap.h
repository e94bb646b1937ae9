/* A bus's latest traffic, in frames. It never waits for a reader: the oldest are overwritten. */
#pragma once

#include "core/line_fault.h"
#include "proto/traffic.h"

#define TAP_FRAMES 1024

struct tap {
    const struct bus_config *bus;
    uint64_t epoch;  /* No two taps of a process share one. */
    uint64_t newest; /* Frames are numbered from 1. */
    bool in_step;    /* Until then, what arrives may be the tail of a frame, and is left out. */
    const struct drop_config *addressed;
    struct traffic_frame arriving;
    struct traffic_frame awaited_echo;
    struct traffic_frame frames[TAP_FRAMES];
};

/* To be freed. The bus's protocol must have a traffic decoder. */
struct tap *tap_create(const struct bus_config *bus);

void tap_sent(struct tap *tap, const uint8_t *bytes, size_t length, int64_t now_us);
void tap_received(struct tap *tap, const uint8_t *bytes, size_t length, int64_t now_us);
void tap_damaged(struct tap *tap, enum line_fault fault, int64_t now_us);

/* Gives up on a frame whose end has not come. */
void tap_note_silence(struct tap *tap, int64_t now_us);

/* The number of the oldest frame that is kept. */
uint64_t tap_oldest(const struct tap *tap);
const struct traffic_frame *tap_frame(const struct tap *tap, uint64_t number);

struct traffic_text tap_describe(const struct tap *tap, const struct traffic_frame *frame);
