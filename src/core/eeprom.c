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

bool eeprom_allows(struct request *request, int64_t now_us)
{
    const struct drop *drop = request->drop;
    const struct request_item *item = &request->items[request->next];
    const struct param *param = drop_param(drop, item->index);
    const int64_t credit_us =
        SECOND_US * drop->config->eeprom_interval_s * (drop->config->eeprom_burst - 1);
    const int64_t wait_us = drop->eeprom_paid_us[item->index] - credit_us - now_us;

    if (wait_us > 0)
        request_fail(request, RESULT_REFUSED,
                     "%s is stored in EEPROM and was changed too often; try again in %" PRId64
                     " s%s",
                     param->name, (wait_us + SECOND_US - 1) / SECOND_US,
                     request->state.was_sent ? request_fate(request) : "");
    return wait_us <= 0;
}

void eeprom_charge(struct drop *drop, size_t index, int64_t now_us)
{
    if (drop_param(drop, index)->eeprom)
        drop->eeprom_paid_us[index] = later(drop->eeprom_paid_us[index], now_us) +
                                      drop->config->eeprom_interval_s * SECOND_US;
}
