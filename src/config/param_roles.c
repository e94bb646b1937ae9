#include "config/param_roles.h"

static bool sequence_writes(const struct sequence *sequence, uint16_t number)
{
    for (size_t i = 0; i < sequence->count; i++) {
        if (sequence->steps[i].number == number)
            return true;
    }
    return false;
}

static bool condition_reads(const struct condition *condition, uint16_t number)
{
    for (size_t i = 0; i < condition->count; i++) {
        if (condition->terms[i].number == number)
            return true;
    }
    return false;
}

static bool operates_drive(const struct drop_config *drop, const struct param *param)
{
    const struct quantity *setpoint = &drop->bindings.quantities[QUANTITY_SETPOINT];

    for (enum command command = COMMAND_START; command < COMMAND_COUNT; command++) {
        if (sequence_writes(&drop->bindings.commands[command], param->number))
            return true;
    }
    return param->start_bits || param->stop_bits || param->reset_bits || param->resets ||
           (setpoint->bound && setpoint->number == param->number) ||
           (drop->keepalive.every_ms && drop->params.items[drop->keepalive.index] == param) ||
           sequence_writes(&drop->failsafe.values, param->number) ||
           sequence_writes(&drop->profile->save, param->number);
}

bool param_is_writable(const struct drop_config *drop, const struct param *param)
{
    return drop->writable && param->access == ACCESS_READ_WRITE && !param->cuts_link &&
           (!drop->has_write_list || number_set_has(&drop->writable_params, param->number));
}

bool param_is_setting(const struct drop_config *drop, const struct param *param)
{
    return param->setting && param->access == ACCESS_READ_WRITE && param->reads_back &&
           !param->read_alone && !param->cuts_link && !operates_drive(drop, param) &&
           !param_shows_state(drop, param);
}

bool param_shows_state(const struct drop_config *drop, const struct param *param)
{
    return condition_reads(&drop->bindings.status[STATUS_RUNNING], param->number) ||
           condition_reads(&drop->bindings.status[STATUS_FAULTED], param->number);
}
