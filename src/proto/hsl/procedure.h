/* What takes requests to the drive: the commands of register 30, and the manual's appendix J. */
#pragma once

#include "proto/hsl/card.h"

enum hsl_step {
    HSL_STEP_END,
    HSL_STEP_OFFLINE,
    HSL_STEP_ONLINE,
    HSL_STEP_CONFIGURE,
    HSL_STEP_WIDEN, /* Configures for all the inputs that have values. */
    HSL_STEP_UPDATE,
    HSL_STEP_NARROW, /* Configures as before. */
    HSL_STEP_AWAIT_ONLINE,
};

struct hsl_procedure {
    const enum hsl_step *step; /* NULL while there is none. */
    bool asked;
    uint16_t usual_ints;
    uint16_t usual_bools;
    int64_t limit_us;
    struct error failure; /* Empty unless it has failed. */
};

/* For the command in register 30, or else for a download. */
void hsl_procedure_begin(struct hsl_procedure *procedure, const struct hsl_card *card,
                         int64_t now_us);

/* Returns true once it is over. */
bool hsl_procedure_run(struct hsl_procedure *procedure, struct hsl_card *card, int64_t now_us);

/* Puts back the registers that it changed. */
void hsl_procedure_end(struct hsl_procedure *procedure, struct hsl_card *card);
