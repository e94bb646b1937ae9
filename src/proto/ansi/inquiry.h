/*
 * Who is at an address? A reply does not say whose it is, and in a scan the greeting is always owed
 * by some empty address. So a drive counts as found only once it has answered the witness too,
 * which empty addresses are not asked for. No poll can mistake a late reply to either.
 */
#pragma once

#include "proto/ansi/exchange.h"
#include "proto/ansi/master.h"

/* For the inquiry of the exchange's bus. */
void ansi_inquiry_send(struct exchange *exchange, const struct ansi_dialect *dialect,
                       int64_t now_us);
void ansi_inquiry_conclude(const struct exchange *exchange, const struct ansi_dialect *dialect,
                           int64_t now_us);
