/* The shape and duration of a character on a serial line. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/error.h"

enum parity {
    PARITY_NONE = 'N',
    PARITY_EVEN = 'E',
    PARITY_ODD = 'O',
    PARITY_MARK = 'M',
    PARITY_SPACE = 'S',
};

struct serial_format {
    uint8_t data_bits;
    enum parity parity;
    uint8_t stop_bits;
};

#define BAUD_MIN 50
#define BAUD_MAX 4000000

/* "8N1", "7e1" and so on. */
bool serial_format_parse(const char *text, struct serial_format *format, struct error *error);

/* Rounded up. */
int64_t serial_character_us(struct serial_format format, uint32_t baud);
