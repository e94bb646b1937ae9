/* What --check says of a link: the sums that the manual asks its reader to do. */
#pragma once

#include "proto/protocol.h"

void hsl_report_link(const struct drop_config *drop, struct link_report *report);
