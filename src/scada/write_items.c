#include "scada/write_items.h"

#include "core/write.h"
#include "scada/common_block.h"
#include "scada/field.h"
#include "scada/map.h"

static void mask_item(struct request_item *item, const struct field *field, uint16_t keep,
                      uint16_t set)
{
    item->masked = true;
    item->is_unsigned = field->encoding == ENCODING_UINT16;
    item->scale = field->scale;
    item->keep = keep;
    item->set = set;
}

static void take_bits(const struct query *query, const struct field *field,
                      struct request_item *item)
{
    uint16_t touched = 0;
    uint16_t set = 0;

    for (unsigned bit = 0; bit < BITS_PER_WORD; bit++) {
        const unsigned offset =
            field->address * (unsigned)BITS_PER_WORD + bit - query->write.address;

        if (offset < query->write.count) {
            touched |= (uint16_t)(1U << bit);
            set |= (uint16_t)((query->data[offset / 8] >> offset % 8 & 1U) << bit);
        }
    }
    mask_item(item, field, (uint16_t)~touched, set);
}

/* Where the bits that are kept can only be zero, the drive need not be asked for them first. */
static void simplify_mask(const struct param *param, struct request_item *item)
{
    const bool whole_flag = param->type == PARAM_FLAG && !(item->keep & 1) &&
                            decimal_compare(item->scale, decimal_make(1, 0)) == 0;

    if (whole_flag) {
        item->masked = false;
        item->value = decimal_make(item->set, 0);
    }
}

static enum result take_field(const struct query *query, const struct field *field,
                              enum word_order order, struct request *request)
{
    const struct param *param = drop_param(request->drop, field->index);
    struct request_item *item = &request->items[request->count++];

    *item = (struct request_item){.index = field->index};
    if (query->action == QUERY_REGISTERS) {
        const uint8_t *bytes = query->data + 2 * (size_t)(field->address - query->write.address);

        /* A read-only parameter is left for the core to refuse as such. */
        if (!field_decode(field, bytes, order, &item->value) && param->access == ACCESS_READ_WRITE)
            return request_fail(request, RESULT_BAD_VALUE, "the value for %s is not a number",
                                param->name);
        item->value = decimal_round(item->value, param_places(param));
        return RESULT_OK;
    }
    if (query->action == QUERY_BITS)
        take_bits(query, field, item);
    else
        mask_item(item, field, word_at(query->data),
                  word_at(query->data + 2) & (uint16_t)~word_at(query->data));
    simplify_mask(param, item);
    return RESULT_OK;
}

static enum result take_common_word(struct request *request, uint32_t address, const uint8_t *bytes)
{
    static const struct field hundredths = {.encoding = ENCODING_INT16, .scale = {1, 2}};
    struct write_order *order = &request->order;
    struct decimal percent;

    if (address == COMMON_HEARTBEAT) {
        order->has_heartbeat = true;
        order->heartbeat = word_at(bytes);
    } else if (address == COMMON_SETPOINT) {
        return field_decode(&hundredths, bytes, WORD_ORDER_HIGH, &percent)
                   ? write_add_speed(request, percent)
                   : request_fail(request, RESULT_BAD_VALUE, "the speed setpoint is not a number");
    } else if (word_at(bytes) < COMMAND_COUNT) {
        order->has_command = true;
        order->command = word_at(bytes);
    } else {
        return request_fail(request, RESULT_BAD_VALUE, "%u is not a command", word_at(bytes));
    }
    return RESULT_OK;
}

/* All are decoded even after a bad one, because a stop or a heartbeat among them still counts. */
static enum result take_common_words(const struct query *query, struct request *request)
{
    enum result result = RESULT_OK;

    for (uint16_t i = 0; i < query->write.count; i++) {
        const enum result taken = take_common_word(request, (uint32_t)query->write.address + i,
                                                   query->data + 2 * (size_t)i);

        result = taken == RESULT_OK ? result : taken;
    }
    return result;
}

enum result write_items_build(const struct query *query, enum word_order order,
                              struct request *request)
{
    const struct range range =
        query->action == QUERY_BITS ? map_words_of_bits(query->write) : query->write;
    const uint32_t end = (uint32_t)range.address + range.count;
    struct field fields[RANGE_WORDS_MAX];
    const size_t count = map_find_fields(request->drop->config, range, fields);
    uint32_t covered = range.address;
    enum result result = RESULT_OK;

    request->count = 0;
    if (query->action == QUERY_REGISTERS && range.address >= COMMON_COMMAND &&
        end <= COMMON_HEARTBEAT + 1)
        return take_common_words(query, request);
    for (size_t i = 0; i < count && fields[i].address == covered; i++)
        covered += encoding_width(fields[i].encoding);
    if (covered > end || (count > 0 && fields[0].address < range.address))
        return request_fail(request, RESULT_NO_SUCH_PARAM, "half of a 32-bit value was written");
    if (covered < end)
        return request_fail(request, RESULT_NO_SUCH_PARAM, "nothing can be written at address %u",
                            covered);
    for (size_t i = 0; i < count && result == RESULT_OK; i++)
        result = take_field(query, &fields[i], order, request);
    return result;
}
