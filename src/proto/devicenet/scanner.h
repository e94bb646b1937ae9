/* The DeviceNet master of one bus: its own place on the network, the scan, and the strobe. */
#pragma once

#include "core/master_api.h"

void *scanner_create(struct bus *bus, int64_t now_us);
void scanner_receive(void *state, const uint8_t *bytes, size_t length, int64_t now_us);
int64_t scanner_run(void *state, int64_t now_us);
int64_t scanner_leave(void *state, int64_t now_us);
