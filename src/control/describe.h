/* The rows that the control socket answers with. Their keys are a public interface. */
#pragma once

#include "base/json.h"
#include "core/bus.h"

json_t *describe_status(const struct drop *drop, int64_t now_us);
json_t *describe_value(const struct drop *drop, size_t index, struct decimal value, int64_t age_us);
json_t *describe_bit(const struct drop *drop, size_t index, const struct label *bit,
                     struct decimal word, int64_t age_us);
json_t *describe_param(const struct drop_config *drop, size_t index);
