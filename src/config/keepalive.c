#include "config/keepalive.h"

#include "config/config.h"
#include "config/param_reader.h"

static const struct setting keepalive_settings[] = {
    {NESTED("param"), .required = true},
    {SETTING(struct keepalive, bit, SETTING_UINT), .max = 15},
    {SETTING(struct keepalive, every_ms, SETTING_UINT), .fallback = 250, .min = 20, .max = 60000},
    {0},
};

/* NULL if there is none. */
static const char *find_objection(const struct param *param, uint32_t bit, bool bit_is_given)
{
    if (param->access != ACCESS_READ_WRITE)
        return "it is read-only";
    if (param->eeprom)
        return "it is stored in EEPROM, which would wear out";
    if (param->cuts_link)
        return "writing it cuts the link";
    if (!param->reads_back)
        return "it does not read back, so its other bits could not be kept";
    if (param->type == PARAM_FLAG)
        return bit == 0 ? NULL : "a flag has only bit 0";
    if (param->type != PARAM_WORD)
        return "its type must be flag or word";
    return bit_is_given ? NULL : "it is a word, so \"bit\" must say which bit";
}

bool read_keepalive(struct reader *reader, const config_setting_t *group, struct drop_config *drop)
{
    struct keepalive *keepalive = &drop->keepalive;

    if (!group)
        return true;
    if (!read_group(reader, group, keepalive_settings, keepalive))
        return false;
    if (!drop->writable)
        return reader_fail(reader, group,
                           "\"keepalive\" writes to the drive, so it needs writable = true");

    const struct param *param =
        read_param_reference(reader, node_member(group, "param"), &drop->params);
    if (!param)
        return false;
    keepalive->index = param_table_seek(&drop->params, param->number);

    const char *objection = find_objection(param, keepalive->bit, node_member(group, "bit"));
    return !objection ||
           reader_fail(reader, group, "%s cannot be the keepalive: %s", param->name, objection);
}
