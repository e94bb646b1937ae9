/* The kernel's serial interface, through termios2 so that any rate can be set. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/error.h"
#include "config/config.h"

struct tty_error_counts {
    uint32_t parity;
    uint32_t overrun;
};

/* Returns a locked, raw, non-blocking descriptor that marks damaged characters, or -1. */
int tty_open(const char *path, const struct serial_config *serial, struct error *error);

/* Discards unsent output, which close() would otherwise wait for. */
void tty_release(int fd);

/* Fails where the driver keeps no counts. */
bool tty_read_error_counts(int fd, struct tty_error_counts *counts);
