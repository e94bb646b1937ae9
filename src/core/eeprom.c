#include "core/eeprom.h"

#include <inttypes.h>

#include "base/clock.h"

int64_t *eeprom_create_accounts(const struct drop_config *config)
{
    for (size_t i = 0; i < config->params.count; i++) {
        if (config->params.items[i]->eeprom)
            return must_alloc(config->params.count, sizeof(int64_t));
    }
    return NULL;
}

static enum result pass_over(struct request *request)
{
    request->attempts = 0;
    if (++request->next < request->count)
        return RESULT_PENDING;
    request->result = RESULT_OK;
    return RESULT_OK;
}

enum result eeprom_guard(struct request *request, int64_t now_us)
{
    const struct drop *drop = request->drop;
    const struct request_item *item = &request->items[request->next];
    const struct param *param = drop_param(drop, item->index);
    const struct slot *slot = &drop->slots[item->index];

    if (!param->eeprom)
        return RESULT_PENDING;
    if (param->reads_back && slot->state == SLOT_READ &&
        param_values_match(param, slot->value, item->value))
        return pass_over(request);

    const int64_t credit_us =
        SECOND_US * drop->config->eeprom_interval_s * (drop->config->eeprom_burst - 1);
    const int64_t wait_us = drop->eeprom_paid_us[item->index] - credit_us - now_us;
    if (wait_us <= 0)
        return RESULT_PENDING;
    return request_fail(request, RESULT_REFUSED,
                        "%s is stored in EEPROM and was changed too often; try again in %" PRId64
                        " s%s",
                        param->name, (wait_us + SECOND_US - 1) / SECOND_US,
                        request->attempts > 0 ? "; the write may have reached the drive" : "");
}

void eeprom_charge(struct drop *drop, size_t index, int64_t now_us)
{
    if (drop_param(drop, index)->eeprom)
        drop->eeprom_paid_us[index] = later(drop->eeprom_paid_us[index], now_us) +
                                      drop->config->eeprom_interval_s * SECOND_US;
}
