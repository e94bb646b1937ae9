#include "proto/hsl/dual_port.h"

#include <string.h>

#include "proto/hsl/inputs.h"

const uint8_t hsl_setting_registers[HSL_SETTING_COUNT] = {
    HSL_REG_TX_INTS,  HSL_REG_TX_BOOLS,   HSL_REG_RX_INTS,
    HSL_REG_RX_BOOLS, HSL_REG_RX_TIMEOUT, HSL_REG_TICKS,
};

static size_t control_count(const struct drop *drop)
{
    return param_table_seek(&drop->config->params, HSL_CONTROL_COUNT);
}

static void show(struct drop *drop, size_t index, uint16_t word, int64_t sampled_us)
{
    const struct param *param = drop_param(drop, index);
    const int64_t number = param_is_unsigned(param) ? word : (int16_t)word;

    drop_store(drop, index, decimal_make(number, -(int32_t)param->decimals), sampled_us);
}

void hsl_show_register(struct drop *drop, uint16_t number, uint16_t word, int64_t sampled_us)
{
    size_t index;

    if (param_table_has(&drop->config->params, number, &index))
        show(drop, index, word, sampled_us);
}

void hsl_show_controls(struct drop *drop, const uint16_t registers[HSL_CONTROL_COUNT],
                       int64_t now_us)
{
    const size_t count = control_count(drop);

    for (size_t i = 0; i < count; i++)
        show(drop, i, registers[drop_param(drop, i)->number], now_us);
}

void hsl_recall_controls(const struct drop *drop, uint16_t registers[HSL_CONTROL_COUNT])
{
    const struct hsl_options *options = drop->config->options;
    const uint16_t first[HSL_CONTROL_COUNT] = {
        [HSL_REG_ID_FIRST] = 'H' << 8 | 'S',
        [HSL_REG_ID_SECOND] = 'L' << 8 | ' ',
        [HSL_REG_CARD_VERSION] = HSL_FRAME_VERSION,
        [HSL_REG_TX_INTS] = (uint16_t)options->tx_ints,
        [HSL_REG_TX_BOOLS] = (uint16_t)options->tx_bools,
        [HSL_REG_RX_INTS] = (uint16_t)options->rx_ints,
        [HSL_REG_RX_BOOLS] = (uint16_t)options->rx_bools,
        [HSL_REG_RX_TIMEOUT] = (uint16_t)options->rx_timeout_ms,
        [HSL_REG_TICKS] = (uint16_t)options->ticks,
    };

    memcpy(registers, first, sizeof first);
    for (size_t i = 0; i < control_count(drop); i++) {
        const struct param *param = drop_param(drop, i);

        if (drop->slots[i].state == SLOT_READ)
            hsl_word_of(param, drop->slots[i].value, &registers[param->number]);
    }
}

void hsl_prepare_image(struct drop *drop)
{
    const size_t controls = control_count(drop);
    uint16_t registers[HSL_CONTROL_COUNT];

    drop->holds_reads = true;
    for (size_t i = 0; i < drop->config->params.count; i++)
        drop->slots[i].source = i < controls ? SOURCE_LOCAL : SOURCE_CYCLIC;
    hsl_recall_controls(drop, registers);
    hsl_show_controls(drop, registers, 0);
}
