#include "proto/ansi/inquiry.h"

void ansi_inquiry_send(struct exchange *exchange, const struct ansi_dialect *dialect,
                       int64_t now_us)
{
    const struct inquiry *inquiry = &exchange->line.bus->inquiry;
    const struct ansi_name name = dialect->name_at(
        inquiry->confirming ? dialect->witness_location : dialect->greeting_location);
    const struct ansi_frame frame = ansi_encode_read((uint8_t)inquiry->address, name);

    exchange_forget_strays(exchange);
    exchange_begin(exchange, &frame, &name, now_us);
}

static void after_greeting(const struct exchange *exchange, const struct ansi_dialect *dialect,
                           int64_t now_us)
{
    struct bus *bus = exchange->line.bus;
    const struct ansi_name name = dialect->name_at(dialect->greeting_location);
    struct error identity;
    const char *cause;

    if (exchange->answer == ANSWER_DATA) {
        error_set(&identity, "%s = %s", name.text, exchange->data);
        inquiry_ask_to_confirm(bus, FINDING_DRIVE, identity.text, now_us);
    } else if (exchange->answer == ANSWER_EOT) {
        error_set(&identity, "it has no %s", name.text);
        inquiry_ask_to_confirm(bus, FINDING_STRANGER, identity.text, now_us);
    } else if (line_explain_failure(&exchange->line, exchange->stray_frame, &cause) == JOB_SILENT) {
        inquiry_finish(bus, FINDING_NOBODY, "", now_us);
    } else {
        inquiry_finish(bus, FINDING_UNCLEAR, cause, now_us);
    }
}

void ansi_inquiry_conclude(const struct exchange *exchange, const struct ansi_dialect *dialect,
                           int64_t now_us)
{
    struct bus *bus = exchange->line.bus;
    const struct inquiry *inquiry = &bus->inquiry;
    const bool borne_out = exchange->answer == ANSWER_DATA ||
                           (exchange->answer == ANSWER_EOT && inquiry->finding == FINDING_STRANGER);

    if (!inquiry->confirming)
        after_greeting(exchange, dialect, now_us);
    else if (borne_out && !exchange->doubtful)
        inquiry_finish(bus, inquiry->finding, inquiry->detail.text, now_us);
    else
        inquiry_finish(bus, FINDING_UNCLEAR,
                       "a reply that may be another address's; is timeout_ms too short?", now_us);
}
