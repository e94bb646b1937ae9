#include "hsl_rig.h"

struct tap to_drive;
struct tap from_drive;

static struct bus_carrier rig_carrier;
static void (*rig_send_to_master)(void *context, const uint8_t *bytes, size_t length);

static void listen_in(struct tap *tap, const uint8_t *bytes, size_t length)
{
    const struct hsl_message *message = &tap->receiver.message;

    for (size_t i = 0; i < length; i++) {
        if (hsl_receiver_take(&tap->receiver, bytes[i]) == HSL_GOT_MESSAGE && tap->count < TAP_MAX)
            tap->frames[tap->count++] = (struct tapped){rig.now_us, message->kind, message->block,
                                                        hsl_frame_length(message->count)};
    }
}

static bool send_to_drive(void *context, const uint8_t *bytes, size_t length)
{
    listen_in(&to_drive, bytes, length);
    return to_drive.cut || rig_carrier.send(context, bytes, length);
}

static void send_to_master(void *context, const uint8_t *bytes, size_t length)
{
    listen_in(&from_drive, bytes, length);
    if (!from_drive.cut)
        rig_send_to_master(context, bytes, length);
}

const char *hsl_rig_config(const char *settings, unsigned ints, unsigned bools)
{
    static char text[16384];
    struct arena arena = {0};
    const char *inputs = "";

    rig_stop();
    ck_assert_str_eq(rig_load(HSL_BUS(PROVISIONAL, "")), "");

    const struct param_table *params = &rig.config->buses[0].drops[0].profile->params;
    for (unsigned i = 1; i < ints; i++) {
        if (i != 6 && i != 9 && i != 11 && i != 12 && i != 101)
            inputs = arena_printf(&arena, "%s(%u, %u),", inputs, 1100 + i, 1100 + i);
    }
    for (unsigned i = 0; i < bools; i++) {
        const struct param *word = params->items[param_table_seek(params, 1400 + i / 16)];

        inputs =
            arena_printf(&arena, "%s(\"%s\", %d),", inputs, word->bits.items[i % 16].text, i == 0);
    }
    snprintf(text, sizeof text, HSL_BUS(PROVISIONAL, WRITABLE "%s inputs = (%s);"), settings,
             inputs);
    arena_release(&arena);
    return text;
}

void hsl_rig_start(const char *text)
{
    static struct bus_carrier tapped;

    rig_stop();
    rig_start(text);
    to_drive = from_drive = (struct tap){0};
    tapped = rig_carrier = *rig.lines[0].bus->carrier;
    tapped.send = send_to_drive;
    rig.lines[0].bus->carrier = &tapped;
    rig_send_to_master = rig.lines[0].sim->options.send;
    rig.lines[0].sim->options.send = send_to_master;
}

void hsl_rig_await_online(void)
{
    rig_run_until(rig_drop("m")->link == LINK_ONLINE, 8000);
}

void hsl_rig_start_example(const char *more_settings)
{
    char settings[256];

    snprintf(settings, sizeof settings, EXAMPLE_1 "%s", more_settings);
    hsl_rig_start(hsl_rig_config(settings, 33, 6));
    hsl_rig_await_online();
}

bool hsl_rig_motor_runs(void)
{
    return rig_drive("m")->motor.energised;
}

void hsl_rig_run_motor(void)
{
    ck_assert_int_eq(rig_set("m", "L2_REFA%", "2048"), RESULT_OK);
    ck_assert_int_eq(rig_set("m", "1400", "5"), RESULT_OK);
    rig_run_until(rig_slot("m", "28")->value.digits == 0x80, 100);
}

void hsl_rig_forget(void)
{
    to_drive.count = from_drive.count = 0;
}

size_t tap_count(const struct tap *tap, unsigned kind)
{
    size_t count = 0;

    for (size_t i = 0; i < tap->count; i++)
        count += (tap->frames[i].kind & ~HSL_FROM_DRIVE) == kind;
    return count;
}

void hsl_rig_feed(const struct hsl_message *message, size_t length)
{
    uint8_t frame[HSL_FRAME_MAX];
    const size_t whole = hsl_encode(message, frame);

    rig_feed((const char *)frame, length ? length : whole);
}
