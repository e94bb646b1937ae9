#include "proto/hsl/traffic.h"

#include "proto/hsl/frame.h"

static size_t measure(const struct bus_config *bus, const uint8_t *bytes, size_t length)
{
    struct hsl_receiver receiver = {0};

    (void)bus;
    for (size_t i = 0; i < length; i++) {
        const bool had_head = receiver.head_holds;
        const enum hsl_event event = hsl_receiver_take(&receiver, bytes[i]);

        if (event == HSL_GOT_HEAD && receiver.length <= i)
            return i + 1 - receiver.length; /* The noise before it. */
        if (had_head && event != HSL_GOT_NOTHING)
            return i + 1;
    }
    return 0;
}

static void say_message(const struct hsl_message *message, struct traffic_text *text)
{
    static const char *const names[] = {
        [HSL_CONNECT] = "connect",      [HSL_GO_OFFLINE] = "go off-line",
        [HSL_GO_ONLINE] = "go on-line", [HSL_CONFIGURE] = "configure",
        [HSL_UPDATE] = "update",        [HSL_OFFLINE_UPDATE] = "off-line update",
    };
    const size_t kind = message->kind % HSL_FROM_DRIVE;

    if (kind < COUNT_OF(names) && names[kind])
        traffic_say(text, "%s", names[kind]);
    else
        traffic_say(text, "kind %02X", message->kind);
    if (kind == HSL_UPDATE || kind == HSL_OFFLINE_UPDATE)
        traffic_say(text, ", block %u", message->block);
    if (message->kind & HSL_FROM_DRIVE)
        traffic_say(text, ", status %02X", message->status);
    traffic_say(text, ":");
    for (size_t i = 0; i < message->count; i++)
        traffic_say(text, " %04X", message->words[i]);
}

static void describe(const struct bus_config *bus, const struct traffic_frame *frame,
                     struct traffic_text *text)
{
    struct hsl_receiver receiver = {0};
    enum hsl_event event = HSL_GOT_NOTHING;

    (void)bus;
    for (size_t i = 0; i < frame->length; i++)
        event = hsl_receiver_take(&receiver, frame->bytes[i]);
    if (event == HSL_GOT_MESSAGE) {
        say_message(&receiver.message, text);
        return;
    }
    traffic_say(text, "%s:", event == HSL_GOT_BAD_CHECKSUM ? "bad checksum" : "not a sound frame");
    for (size_t i = 0; i < frame->length; i++)
        traffic_say(text, " %02X", frame->bytes[i]);
}

const struct traffic_decoder hsl_traffic = {measure, NULL, describe, .full_duplex = true};
