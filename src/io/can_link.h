/* A SocketCAN interface: its bit rate, its state, and a raw socket on it. */
#pragma once

#include <linux/can.h>
#include <stddef.h>
#include <stdint.h>

#include "base/error.h"

/*
 * Where permitted, sets the rate, brings the link up, and restarts it after bus-off; otherwise
 * takes it as it is. `actual_bitrate` is then the rate found, or `bitrate` if the interface has
 * none.
 */
bool can_link_prepare(const char *name, uint32_t bitrate, uint32_t *actual_bitrate,
                      struct error *error);

/* The controller's own. They rise with errors and fall with good frames; past 255 is bus-off. */
struct can_error_counts {
    uint16_t transmit;
    uint16_t receive;
};

/* False if the interface has none, as with vcan and slcan. */
bool can_link_error_counts(const char *name, struct can_error_counts *counts);

/* Returns a non-blocking socket that gets error frames too, or -1. Without filters it gets all. */
int can_link_open(const char *name, const struct can_filter *filters, size_t count,
                  struct error *error);
