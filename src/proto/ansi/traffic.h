/* ANSI frames in words. Each dialect's traffic_decoder is made of these. */
#pragma once

#include "proto/ansi/master.h"
#include "proto/traffic.h"

size_t ansi_measure(const struct bus_config *bus, const uint8_t *bytes, size_t length);
bool ansi_find_address(const struct bus_config *bus, const struct traffic_frame *frame,
                       uint32_t *address);
void ansi_describe(const struct ansi_dialect *dialect, const struct traffic_frame *frame,
                   struct traffic_text *text);
