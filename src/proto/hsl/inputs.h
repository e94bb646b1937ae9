/* The value that each of the drive's inputs is sent as until somebody writes another. */
#pragma once

#include "proto/hsl/options.h"

/* Reads the drop's `inputs`, and fills the options' tables. A writable drop must lack none. */
bool hsl_read_inputs(struct reader *reader, const config_setting_t *group,
                     struct drop_config *drop);

/* A value that the parameter accepts, as a register holds it. False if it does not fit. */
bool hsl_word_of(const struct param *param, struct decimal value, uint16_t *word);
