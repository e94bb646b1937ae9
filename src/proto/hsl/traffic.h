/* High Speed Link frames in words. */
#pragma once

#include "proto/traffic.h"

extern const struct traffic_decoder hsl_traffic;
