/* The card's registers, as they stand in the drop's image. */
#pragma once

#include "core/master_api.h"
#include "proto/hsl/frame.h"
#include "proto/hsl/registers.h"

/* By enum hsl_setting. */
extern const uint8_t hsl_setting_registers[HSL_SETTING_COUNT];

/* Marks each slot's source, and gives the control registers their first values. */
void hsl_prepare_image(struct drop *drop);

/* The control registers that an earlier master left in the image, or else the first values. */
void hsl_recall_controls(const struct drop *drop, uint16_t registers[HSL_CONTROL_COUNT]);
void hsl_show_controls(struct drop *drop, const uint16_t registers[HSL_CONTROL_COUNT],
                       int64_t now_us);

/* Does nothing if the drop has no such parameter. */
void hsl_show_register(struct drop *drop, uint16_t number, uint16_t word, int64_t sampled_us);
