/* How long a read takes, for the forecast. */
#include "base/clock.h"
#include "proto/ansi/master.h"

/* Neither is published. */
#define TYPICAL_TURNAROUND_US MS_US
#define TYPICAL_WHOLE_DIGITS  2

#define HEX_WORD_LENGTH 5

/* Where the format is free, a measurement fills its places and a setting tends to be round. */
static int64_t typical_length(const struct ansi_dialect *dialect, const struct param *param)
{
    const bool has_places =
        param->decimals > 0 && (dialect->has_fixed_format || param->access == ACCESS_READ_ONLY);

    if (param->type == PARAM_WORD && !dialect->has_fixed_format)
        return HEX_WORD_LENGTH;
    return dialect->has_fixed_format + (param->type == PARAM_FLAG ? 1 : TYPICAL_WHOLE_DIGITS) +
           (has_places ? 1 + (int64_t)param->decimals : 0);
}

int64_t ansi_read_cost_us(const struct ansi_dialect *dialect, const struct drop_config *drop,
                          const struct param *param, struct read_run *run)
{
    const struct serial_config *serial = &drop->bus->serial;
    const int64_t name = (int64_t)dialect->framing.name_length;
    const bool scrolls = ansi_uses_fast_poll(drop->bus) && run->previous &&
                         param->location == run->previous->location + 1;
    const int64_t request = scrolls ? 1 : 6 + name;
    const int64_t reply = 3 + name + typical_length(dialect, param);

    return (request + reply) * serial_character_us(serial->format, serial->baud) +
           TYPICAL_TURNAROUND_US + later(serial->gap_ms * MS_US, dialect->least_gap_us);
}
