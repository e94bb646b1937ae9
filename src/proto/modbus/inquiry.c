#include "proto/modbus/inquiry.h"

#include "proto/modbus/place.h"

#define MENU_MODULE_CODE 8101

/* Only drives with menus have a parameter that says what they are. */
static const struct param *telling_param(const struct drop_config *model)
{
    size_t index;

    if (!param_table_has(&model->params, MENU_MODULE_CODE, &index) ||
        param_options(model->params.items[index])->form != ID_MENU)
        index = param_table_seek(&model->params, model->vital.items[0]);
    return model->params.items[index];
}

void modbus_inquiry_begin(struct dialogue *dialogue)
{
    const struct bus *bus = dialogue->line.bus;
    const struct drop_config *model = bus->drops[0].config;
    const struct place place = place_of(model, telling_param(model));

    dialogue_begin_with_stranger(
        dialogue, (uint8_t)bus->inquiry.address,
        pdu_request(place.read_function, (uint16_t)place.address, (uint16_t)place.width));
}

static enum finding weigh_reply(const struct drop_config *model, const struct pdu *reply,
                                struct error *detail)
{
    const struct param *param = telling_param(model);
    const uint8_t code = reply->bytes[1];
    struct decimal value;

    if (!pdu_is_exception(reply)) {
        error_set(detail, "%s = %s", param->id,
                  place_decode(model, param, reply, 0, &value) ? decimal_format(value).text : "?");
        return FINDING_DRIVE;
    }
    if (code == PDU_GATEWAY_NO_PATH || code == PDU_GATEWAY_NO_ANSWER)
        return FINDING_NOBODY;
    error_set(detail, "it refuses to read %s (exception %02X)", param->id, code);
    return FINDING_STRANGER;
}

void modbus_inquiry_conclude(const struct dialogue *dialogue, int64_t now_us)
{
    struct bus *bus = dialogue->line.bus;
    struct error detail = {""};
    enum finding finding = FINDING_NOBODY;

    if (dialogue->state == DIALOGUE_ANSWERED) {
        finding = weigh_reply(bus->drops[0].config, &dialogue->reply, &detail);
    } else if (dialogue->outcome != JOB_SILENT) {
        finding = FINDING_UNCLEAR;
        error_set(&detail, "%s", dialogue->cause);
    }
    inquiry_finish(bus, finding, detail.text, now_us);
}
