/* The settings that the Modbus protocols add to a drop and to a parameter. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define SITE_TABLE_COUNT 7
#define NUMBER_NOT_GIVEN UINT32_MAX

enum drive_word_order {
    DRIVE_HIGH_WORD_FIRST,
    DRIVE_LOW_WORD_FIRST,
    DRIVE_WORD_ORDER_UNKNOWN, /* A profile's way of making the site say. */
};

struct modbus_drop_options {
    uint32_t max_registers;
    uint32_t max_gap;
    uint32_t min_interval_ms;
    enum drive_word_order word_order;
    bool use_fc6;
    bool verify_writes;

    struct site_table {
        bool given;
        uint32_t base;
        uint32_t count;
    } tables[SITE_TABLE_COUNT];
};

enum id_form {
    ID_ADDRESS, /* The location is the address. */
    ID_MENU,    /* The location is menu * 100 + parameter. */
    ID_TABLE,   /* The location is an index into a table whose base the site gives. */
};

struct modbus_param_options {
    uint32_t number;

    /* From the id. */
    enum id_form form;
    uint8_t read_function;
    uint8_t table;
};
