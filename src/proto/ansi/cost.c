/* How long a read takes, for the forecast. */
#include "base/clock.h"
#include "proto/ansi/master.h"

/* Neither is published. */
#define TYPICAL_TURNAROUND_US MS_US
#define TYPICAL_DATA_LENGTH   5

int64_t ansi_read_cost_us(const struct ansi_dialect *dialect, const struct drop_config *drop,
                          const struct param *param, const struct param *previous)
{
    const struct serial_config *serial = &drop->bus->serial;
    const int64_t name = (int64_t)dialect->framing.name_length;
    const bool scrolls =
        ansi_uses_fast_poll(drop->bus) && previous && param->location == previous->location + 1;
    const int64_t request = scrolls ? 1 : 6 + name;
    const int64_t reply = 3 + name + (param->type == PARAM_FLAG ? 1 : TYPICAL_DATA_LENGTH);

    return (request + reply) * serial_character_us(serial->format, serial->baud) +
           TYPICAL_TURNAROUND_US + later(serial->gap_ms * MS_US, dialect->least_gap_us);
}
