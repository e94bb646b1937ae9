/* What the AutoMax's tasks did: restarting the link, the update schedule, and clients' writes. */
#pragma once

#include "core/bus.h"

void *hsl_master_create(struct bus *bus, int64_t now_us);
void hsl_master_destroy(void *context);
void hsl_master_receive(void *context, const uint8_t *bytes, size_t length, int64_t now_us);
void hsl_master_receive_damage(void *context, int64_t now_us);
int64_t hsl_master_run(void *context, int64_t now_us);
int64_t hsl_master_leave(void *context, int64_t now_us);
