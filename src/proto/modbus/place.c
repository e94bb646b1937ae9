#include "proto/modbus/place.h"

#include <string.h>
#include <strings.h>

#include "base/text.h"
#include "proto/menu_id.h"
#include "proto/modbus/site_tables.h"

/* A 16-bit read of a 32-bit menu parameter silently loses half, so all take 32-bit access. */
#define MENU_32_BIT_ACCESS 0x4000
#define MENU_REGISTERS_MAX 20

#define COIL_ON 0xFF00

/* The last matches every id. */
static const struct area {
    const char *prefix;
    enum pdu_function read_function;
    bool writable;
} areas[] = {
    {"CO", PDU_READ_COILS, true},
    {"DI", PDU_READ_DISCRETE_INPUTS, false},
    {"IR", PDU_READ_INPUT, false},
    {"", PDU_READ_HOLDING, true},
};

static bool identify_address(struct param *param, struct arena *arena, struct error *error)
{
    struct modbus_param_options *options = param->options;
    const struct area *area = areas;

    while (strncasecmp(param->id, area->prefix, strlen(area->prefix)) != 0)
        area++;

    const char *digits = param->id + strlen(area->prefix);
    const bool hex = strncasecmp(digits, "0x", 2) == 0;
    if (!text_to_uint(hex ? digits + 2 : digits, hex ? 16 : 10, UINT16_MAX, &param->location))
        return error_set(error,
                         "\"%s\" is neither a known name nor an address: 0 to 65535, after IR, CO "
                         "or DI unless it is a holding register",
                         param->id);
    if (param->access == ACCESS_READ_WRITE && !area->writable)
        return error_set(error, "%s is an input, which cannot be written", param->id);
    if (param->location > PARAM_NUMBER_MAX && options->number == NUMBER_NOT_GIVEN)
        return error_set(error,
                         "%s lies above %d, so it needs a \"number\" for the Modbus map; and ids "
                         "are zero-based, so a manual's register 40001 is 0",
                         param->id, PARAM_NUMBER_MAX);
    if (param->type == PARAM_UNTYPED)
        param->type = pdu_reads_bits(area->read_function) ? PARAM_FLAG : PARAM_UINT16;
    options->form = ID_ADDRESS;
    options->read_function = (uint8_t)area->read_function;
    param->number = (uint16_t)param->location;
    if (hex)
        param->alias = param->id;
    param->id = arena_printf(arena, "%s%u", area->prefix, param->location);
    return true;
}

static bool identify_by_form(struct param *param, struct arena *arena, struct error *error)
{
    struct modbus_param_options *options = param->options;

    if (site_table_claims(param->id))
        return site_table_identify(param, arena, error);
    if (!strchr(param->id, '.'))
        return identify_address(param, arena, error);
    options->form = ID_MENU;
    options->read_function = PDU_READ_HOLDING;
    return menu_id_identify(param, arena, error);
}

bool place_identify(struct param *param, struct arena *arena, struct error *error)
{
    const struct modbus_param_options *options = param->options;

    if (!identify_by_form(param, arena, error))
        return false;
    if (param->type == PARAM_REAL)
        return error_set(error,
                         "Modbus carries no decimal point; make %s a float32, or an integer type "
                         "with \"decimals\"",
                         param->id);
    if (pdu_reads_bits(options->read_function) && param->type != PARAM_FLAG)
        return error_set(error, "%s is one bit, so its type must be flag", param->id);
    if (options->number != NUMBER_NOT_GIVEN)
        param->number = (uint16_t)options->number;
    return true;
}

struct place place_of(const struct drop_config *drop, const struct param *param)
{
    const struct modbus_param_options *options = param_options(param);
    const bool wide =
        param->type == PARAM_INT32 || param->type == PARAM_UINT32 || param->type == PARAM_FLOAT32;
    struct place place = {options->read_function, param->location, wide ? 2 : 1, 1};

    if (options->form == ID_MENU)
        return (struct place){PDU_READ_HOLDING, MENU_32_BIT_ACCESS + param->location - 1, 2, 2};
    if (options->form == ID_TABLE)
        place.address =
            drop_options(drop)->tables[options->table].base + place.width * param->location;
    return place;
}

uint32_t place_offset(struct place first, struct place place)
{
    return (place.address - first.address) * first.stride;
}

uint32_t place_registers_max(const struct drop_config *drop, const struct param *param)
{
    const uint32_t most = drop_options(drop)->max_registers;

    return param_options(param)->form == ID_MENU && most > MENU_REGISTERS_MAX ? MENU_REGISTERS_MAX
                                                                              : most;
}

bool place_can_extend(const struct drop_config *drop, const struct param *first,
                      const struct param *last, const struct param *next)
{
    const struct place start = place_of(drop, first);
    const struct place before = place_of(drop, last);
    const struct place place = place_of(drop, next);
    const uint32_t free_address = before.address + before.width / before.stride;
    const uint32_t count = place_offset(start, place) + place.width;

    if (last->read_alone || next->read_alone || place.read_function != start.read_function ||
        place.stride != start.stride || place.address < free_address)
        return false;
    return place.address - free_address <= drop_options(drop)->max_gap &&
           count <= place_registers_max(drop, first);
}

static size_t high_word_index(const struct drop_config *drop, const struct param *param)
{
    return param_options(param)->form != ID_MENU &&
           drop_options(drop)->word_order == DRIVE_LOW_WORD_FIRST;
}

static int64_t to_integer(const struct param *param, uint32_t raw, uint32_t width)
{
    if (width == 1)
        return param_is_unsigned(param) ? (int64_t)raw : (int16_t)raw;
    if (param->type == PARAM_UINT32)
        return raw;

    /* 32-bit access may extend the top bit of a 16-bit parameter as if it were a sign. */
    return param_is_unsigned(param) && raw >= 0xFFFF8000 ? (int64_t)(uint16_t)raw : (int32_t)raw;
}

bool place_decode(const struct drop_config *drop, const struct param *param,
                  const struct pdu *reply, uint32_t offset, struct decimal *value)
{
    const struct place place = place_of(drop, param);
    const uint8_t *data = reply->bytes + 2;
    const size_t high = high_word_index(drop, param);
    float real;

    if (pdu_reads_bits(place.read_function)) {
        *value = decimal_make(data[offset / 8] >> offset % 8 & 1, 0);
        return true;
    }
    data += 2 * (size_t)offset;

    const uint32_t raw = place.width == 1 ? pdu_word(data)
                                          : (uint32_t)pdu_word(data + 2 * high) << 16 |
                                                pdu_word(data + 2 * (1 - high));
    if (param->type == PARAM_FLOAT32) {
        memcpy(&real, &raw, sizeof real);
        return decimal_from_float(real, value);
    }
    *value = decimal_make(to_integer(param, raw, place.width), -(int32_t)param->decimals);
    return true;
}

static uint32_t to_raw(const struct param *param, struct decimal value)
{
    const float real = (float)decimal_to_double(value);
    int64_t integer = 0;
    uint32_t raw;

    if (param->type == PARAM_FLOAT32) {
        memcpy(&raw, &real, sizeof raw);
        return raw;
    }
    decimal_to_int(decimal_multiply(value, param_scale(param)), INT32_MIN, UINT32_MAX, &integer);
    return (uint32_t)integer;
}

struct pdu place_encode_write(const struct drop_config *drop, const struct param *param,
                              struct decimal value)
{
    const struct place place = place_of(drop, param);
    const uint16_t address = (uint16_t)place.address;
    const uint32_t raw = to_raw(param, value);
    uint16_t words[2] = {(uint16_t)raw, (uint16_t)raw};

    if (place.read_function == PDU_READ_COILS)
        return pdu_request(PDU_WRITE_COIL, address, raw ? COIL_ON : 0);
    if (place.width == 1 && drop_options(drop)->use_fc6)
        return pdu_request(PDU_WRITE_REGISTER, address, words[0]);
    if (place.width == 2)
        words[high_word_index(drop, param)] = (uint16_t)(raw >> 16);
    return pdu_write_registers(address, words, place.width);
}

bool place_needs_verifying(const struct drop_config *drop, const struct param *param)
{
    return param->reads_back &&
           (param_options(param)->form == ID_MENU || drop_options(drop)->verify_writes);
}
