/* How a drive's own parameters make up the common block. */
#pragma once

#include "config/polls.h"
#include "config/sequence.h"

#define CONDITION_TERMS_MAX 16

/* In the order of their bits in the status register. */
enum status_flag {
    STATUS_READY,
    STATUS_RUNNING,
    STATUS_FAULTED,
    STATUS_WARNING,
    STATUS_REVERSE,
    STATUS_AT_CURRENT_LIMIT,
    STATUS_FLAG_COUNT,
};

enum quantity_kind {
    QUANTITY_REFERENCE,
    QUANTITY_SPEED,
    QUANTITY_CURRENT,
    QUANTITY_SETPOINT,
    QUANTITY_FAULT_CODE,
    QUANTITY_ALARM_CODE,
    QUANTITY_COUNT,
};

/* The numbers are those of the command register. */
enum command {
    COMMAND_NONE,
    COMMAND_START,
    COMMAND_STOP,
    COMMAND_RESET,
    COMMAND_COUNT,
};

enum term_test {
    TERM_NONZERO,
    TERM_BIT_SET,
    TERM_NEGATIVE,
};

struct term {
    uint16_t number;
    enum term_test test;
    uint8_t bit;
    bool negated;
    bool after_or;
};

/* Terms joined by & and |, where & binds tighter. Without terms it is unbound. */
struct condition {
    const struct term *terms;
    size_t count;
};

struct quantity {
    bool bound;
    uint16_t number;
    struct decimal full_scale;
};

struct bindings {
    struct condition status[STATUS_FLAG_COUNT];
    struct quantity quantities[QUANTITY_COUNT];
    struct sequence commands[COMMAND_COUNT];
};

const char *status_flag_name(enum status_flag flag);
const char *quantity_name(enum quantity_kind kind);
const char *command_name(enum command command);

/* Overrides the bindings that the group, which may be absent, names. */
bool read_bindings(struct reader *reader, const config_setting_t *group,
                   const struct param_table *params, struct bindings *bindings);

/* Every parameter that the common block shows. */
struct number_set bindings_numbers(const struct bindings *bindings, struct arena *arena);
