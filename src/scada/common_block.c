#include "scada/common_block.h"

#include "base/clock.h"
#include "core/summary.h"
#include "scada/field.h"

#define OVERVIEW_STRIDE  8U
#define FAILSAFE_BIT     14
#define STATUS_VALID_BIT 15

#define AT(address) ((address)-COMMON_LINK)

void range_copy_in(struct range range, uint16_t *words, uint32_t address, const uint16_t *source,
                   size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (address + i >= range.address && address + i - range.address < range.count)
            words[address + i - range.address] = source[i];
    }
}

static uint16_t percentage_word(const struct drop *drop, enum quantity_kind kind, int64_t now_us)
{
    static const struct field hundredths = {.encoding = ENCODING_INT16, .scale = {1, 2}};
    const struct optional_decimal percent = drop_percentage(drop, kind, now_us);
    uint16_t words[2] = {NO_VALUE_16};

    if (percent.given)
        field_encode(&hundredths, percent.value, WORD_ORDER_HIGH, words);
    return words[0];
}

static uint16_t status_word(const struct summary *summary)
{
    unsigned word = (unsigned)summary->valid << STATUS_VALID_BIT;

    for (enum status_flag flag = 0; flag < STATUS_FLAG_COUNT; flag++)
        word |= (unsigned)summary->flags[flag] << flag;
    return (uint16_t)word;
}

static void fill_overview(const struct drop *drop, int64_t now_us, uint16_t block[OVERVIEW_STRIDE])
{
    const struct summary summary = drop_summary(drop, now_us);

    block[AT(COMMON_LINK)] = (uint16_t)drop->link;
    block[AT(COMMON_SILENCE_MS)] = (uint16_t)earlier((now_us - drop->heard_us) / MS_US, UINT16_MAX);
    block[AT(COMMON_STATUS)] =
        status_word(&summary) | (uint16_t)(drop->supervision.failsafe.tripped << FAILSAFE_BIT);
    block[AT(COMMON_REFERENCE)] = percentage_word(drop, QUANTITY_REFERENCE, now_us);
    block[AT(COMMON_SPEED)] = percentage_word(drop, QUANTITY_SPEED, now_us);
    block[AT(COMMON_CURRENT)] = percentage_word(drop, QUANTITY_CURRENT, now_us);
    block[AT(COMMON_FAULT_CODE)] = summary.fault_code;
    block[AT(COMMON_REPLY_COUNT)] = (uint16_t)drop->counters[COUNTER_REPLIES];
}

static void fill_counters(const struct drop *drop, enum word_order order, uint16_t *block)
{
    uint16_t *bus_counters = &block[AT(COMMON_BUS_COUNTERS)];

    for (size_t i = 0; i < DROP_COUNTER_COUNT; i++)
        words_from_uint32(drop->counters[i], order, &block[AT(COMMON_DROP_COUNTERS) + 2 * i]);
    words_from_uint32(drop->bus->port_openings, order, bus_counters);
    for (size_t i = 0; i < LINE_FAULT_COUNT; i++)
        words_from_uint32(drop->bus->line_faults[i], order, &bus_counters[2 + 2 * i]);
}

bool common_block_overlaps(struct range range)
{
    return range.address < COMMON_END && range.address + range.count > COMMON_LINK;
}

void common_block_read(const struct drop *drop, struct range range, enum word_order order,
                       int64_t now_us, uint16_t *words)
{
    uint16_t block[AT(COMMON_END)] = {0};

    fill_overview(drop, now_us, block);
    block[AT(COMMON_COMMAND)] = (uint16_t)drop->supervision.command;
    block[AT(COMMON_HEARTBEAT)] = drop->supervision.failsafe.heartbeat;
    block[AT(COMMON_SETPOINT)] = percentage_word(drop, QUANTITY_SETPOINT, now_us);
    fill_counters(drop, order, block);
    range_copy_in(range, words, COMMON_LINK, block, COUNT_OF(block));
}

bool overview_read(const struct plant *plant, struct range range, int64_t now_us, uint16_t *words)
{
    const uint32_t last_row = (range.address + range.count - 1U) / OVERVIEW_STRIDE;
    bool covers_a_drop = false;

    for (uint32_t row = range.address / OVERVIEW_STRIDE; row <= last_row && row < UNIT_MAX; row++) {
        uint16_t block[OVERVIEW_STRIDE];

        if (!plant->by_unit[row + 1])
            continue;
        fill_overview(plant->by_unit[row + 1], now_us, block);
        range_copy_in(range, words, row * OVERVIEW_STRIDE, block, OVERVIEW_STRIDE);
        covers_a_drop = true;
    }
    return covers_a_drop;
}
