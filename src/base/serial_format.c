#include "base/serial_format.h"

#include <ctype.h>
#include <string.h>

#include "base/clock.h"

bool serial_format_parse(const char *text, struct serial_format *format, struct error *error)
{
    if (strlen(text) != 3 || !strchr("78", text[0]) || !strchr("NEOMSneoms", text[1]) ||
        !strchr("12", text[2]))
        return error_set(error,
                         "\"%s\" is not a format like \"8N1\": 7 or 8 data bits, "
                         "parity N, E, O, M or S, and 1 or 2 stop bits",
                         text);
    format->data_bits = (uint8_t)(text[0] - '0');
    format->parity = (enum parity)toupper((unsigned char)text[1]);
    format->stop_bits = (uint8_t)(text[2] - '0');
    return true;
}

int64_t serial_character_us(struct serial_format format, uint32_t baud)
{
    const int bits = 1 + format.data_bits + (format.parity != PARITY_NONE) + format.stop_bits;

    return (bits * SECOND_US + baud - 1) / baud;
}
