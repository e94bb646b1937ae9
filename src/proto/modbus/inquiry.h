/*
 * Who is at an address? Any reply shows that somebody is, and names its station, so a late one can
 * pass for no drop's. The read is one that suits the bus's first drop.
 */
#pragma once

#include "proto/modbus/dialogue.h"

/* For the inquiry of the dialogue's bus. */
void modbus_inquiry_begin(struct dialogue *dialogue);
void modbus_inquiry_conclude(const struct dialogue *dialogue, int64_t now_us);
