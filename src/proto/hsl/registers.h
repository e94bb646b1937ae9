/* The 57C424's dual-port map, from section 2.2.1 of its manual. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum hsl_register {
    HSL_REG_LINK_ACTIVE = 4,
    HSL_REG_RECEIVED = 14,
    HSL_REG_TIMEOUTS,
    HSL_REG_CHECKSUM_ERRORS,
    HSL_REG_OVERRUN_ERRORS,
    HSL_REG_FRAMING_ERRORS,
    HSL_REG_TRANSMITTED,
    HSL_REG_PARITY_ERRORS,
    HSL_REG_COMM_ERRORS = 26,
    HSL_REG_CONFIG_ERRORS,
    HSL_REG_DRIVE_STATUS,
    HSL_REG_TX_ACTIVE,
    HSL_REG_COMMAND,
    HSL_REG_ERROR_RESET,
    HSL_REG_DOWNLOAD, /* Our own: the card has nothing at 32. */
    HSL_REG_TOTALS = 40,
    HSL_REG_OUTPUT_INTS = 44,
    HSL_REG_OUTPUT_BOOLS,
    HSL_REG_FATAL_ERROR = 60,
    HSL_REG_DRIVE_VERSION,
    HSL_REG_ID_FIRST,
    HSL_REG_ID_SECOND,
    HSL_REG_CARD_VERSION,
    HSL_REG_TX_INTS = 70,
    HSL_REG_TX_BOOLS,
    HSL_REG_RX_INTS = 75,
    HSL_REG_RX_BOOLS,
    HSL_REG_RX_TIMEOUT = 80,
    HSL_REG_TICKS,
    HSL_CONTROL_COUNT,
    HSL_REG_RX_DATA = 100,
    HSL_REG_TX_DATA = 1100,
};

enum hsl_command {
    HSL_COMMAND_OFFLINE = 2,
    HSL_COMMAND_ONLINE = 3,
    HSL_COMMAND_CONFIGURE = 4,
    HSL_COMMAND_UPDATE = 128,
};

enum hsl_comm_error {
    HSL_ERROR_TIMEOUT = 1 << 0,
    HSL_ERROR_TX_OVERLAP = 1 << 1,
    HSL_ERROR_RX_OVERLAP = 1 << 2,
    HSL_ERROR_NOT_RECEIVED = 1 << 3,
    HSL_ERROR_INVALID_OPERATION = 1 << 4,
};

#define HSL_CONFIG_OUT_OF_RANGE 0x0020
#define HSL_ANY_ERROR           0x8000 /* In registers 26 and 27 alike. */

enum hsl_drive_status {
    HSL_STATUS_INIT_FAIL = 1 << 5,
    HSL_STATUS_SHUTDOWN = 1 << 6,
    HSL_STATUS_ARMATURE_ACTIVE = 1 << 7,
};

#define HSL_VARIABLES_MIN 2
#define HSL_VARIABLES_MAX 256 /* Of each type, in each direction. */
#define HSL_BITS          16
#define HSL_TICK_US       INT64_C(500)
#define HSL_TICKS_MIN     11
#define HSL_TICKS_MAX     198
#define HSL_TIMEOUT_MIN   10
#define HSL_TIMEOUT_MAX   100

/* A place is one direction's data register: the integers from 0, then the packed booleans. */
#define HSL_FIRST_BOOL_PLACE HSL_VARIABLES_MAX
#define HSL_PLACES           (HSL_FIRST_BOOL_PLACE + HSL_VARIABLES_MAX / HSL_BITS)
#define HSL_BOOL_OFFSET      300 /* From a direction's first integer register. */

static inline size_t hsl_packed_words(size_t bools)
{
    return (bools + HSL_BITS - 1) / HSL_BITS;
}

/* `base` is HSL_REG_RX_DATA or HSL_REG_TX_DATA. */
static inline uint16_t hsl_register_at(uint32_t base, size_t place)
{
    return (uint16_t)(base + place +
                      (place < HSL_FIRST_BOOL_PLACE ? 0 : HSL_BOOL_OFFSET - HSL_FIRST_BOOL_PLACE));
}

static inline bool hsl_place_of(uint32_t base, uint32_t number, size_t *place)
{
    *place = number - base;
    if (*place >= HSL_BOOL_OFFSET)
        *place -= HSL_BOOL_OFFSET - HSL_FIRST_BOOL_PLACE;
    return number >= base && *place < HSL_PLACES && hsl_register_at(base, *place) == number;
}

/* Which bits of a place travel, when so many integers and booleans do. */
static inline uint16_t hsl_used_bits(size_t place, size_t ints, size_t bools)
{
    if (place < HSL_FIRST_BOOL_PLACE)
        return place < ints ? UINT16_MAX : 0;

    const size_t first = (place - HSL_FIRST_BOOL_PLACE) * HSL_BITS;
    if (bools <= first)
        return 0;
    return (uint16_t)(bools - first >= HSL_BITS ? UINT16_MAX : (1U << (bools - first)) - 1);
}
