/* The names that an AutoMax configuration task gives to the card's registers. */
#pragma once

#include "config/reader.h"

#define HSL_ANY_SLOT UINT32_MAX
#define HSL_NO_BIT   UINT32_MAX

struct hsl_iodef {
    const char *name;
    uint32_t slot;
    uint32_t number;
    uint32_t bit; /* HSL_NO_BIT for a whole register. */
    struct origin origin;
    struct hsl_iodef *next;
};

/* The IODEFs of one slot, in their order. With HSL_ANY_SLOT, the file must use only one. */
bool hsl_read_task_file(struct reader *reader, const config_setting_t *node, const char *path,
                        uint32_t slot, struct hsl_iodef **iodefs);
