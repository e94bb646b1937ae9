#include "control/target.h"

#include <string.h>

#include "base/text.h"

/* A write of bits works on a 16-bit register. */
#define BITS_MAX 16

bool target_find(const struct param_table *table, const char *text, bool for_write,
                 struct target *target, struct error *error)
{
    const struct param_key key = param_key(text);
    struct suggestion suggestion = {.typed = text};

    *target = (struct target){param_table_find(table, text, NULL)};
    if (target->param)
        return true;
    for (size_t i = 0; i < table->count; i++) {
        const struct param *param = table->items[i];

        suggestion_offer(&suggestion, param->name);
        for (size_t j = 0; j < param->bits.count && param->type != PARAM_INT32; j++) {
            const struct label *bit = &param->bits.items[j];

            suggestion_offer(&suggestion, bit->text);
            if (bit->number >= BITS_MAX || strcmp(param_key(bit->text).text, key.text) != 0)
                continue;
            if (for_write && target->param && target->param->access == ACCESS_READ_WRITE &&
                param->access == ACCESS_READ_WRITE &&
                (target->param != param || target->bit->number != bit->number))
                return error_set(error, "\"%.64s\" names both %s:%d and %s:%d", text,
                                 target->param->id, target->bit->number, param->id, bit->number);
            if (!target->param || (for_write && param->access == ACCESS_READ_WRITE))
                *target = (struct target){param, bit};
        }
    }
    return target->param ||
           error_set(error, "no parameter \"%.64s\"%s", text, suggestion_phrase(&suggestion));
}
