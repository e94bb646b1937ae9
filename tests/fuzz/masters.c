/*
 * A real master talks to a simulated drive, and the input is a list of ways to meddle with them.
 * The drive keeps the dialogue going, so that bad frames arrive in every state of the master.
 */
#include "envelope.h"
#include "fuzz.h"
#include "plants.h"

#define SCENE_US          (8 * SECOND_US)
#define REPLY_PATIENCE_US (3 * SECOND_US)
#define FRAME_GAP_US      (2 * MS_US)
#define LINE              (&rig.lines[0])

static const struct envelope *envelope;
static struct packet intercepted;
static struct request requests[4];

static bool is_can(void)
{
    return envelope == &can_envelope;
}

static struct input take_counted(struct input *input)
{
    return input_take(input, input_byte(input));
}

static void feed_sealed(const struct packet *content)
{
    const struct packet frame = envelope->seal(content);

    rig_feed((const char *)frame.bytes, frame.length);
}

static void let_time_pass(struct input *input)
{
    const int64_t root = input_byte(input);

    rig_run_ms(1 + root * root / 32);
}

static void forge_frame(struct input *input)
{
    const struct input bytes = take_counted(input);
    struct packet content = {0};

    packet_append(&content, bytes.bytes, bytes.length);
    feed_sealed(&content);
}

static void make_noise(struct input *input)
{
    /* A CAN port hands over nothing but whole frames. */
    if (is_can()) {
        forge_frame(input);
        return;
    }

    const struct input noise = take_counted(input);
    rig_feed((const char *)noise.bytes, noise.length);
}

static void intercept(void *context, const uint8_t *bytes, size_t length)
{
    (void)context;
    packet_append(&intercepted, bytes, length);
}

/* Keeps the drive's next frame from the master. False if none comes. */
static bool intercept_reply(void)
{
    const struct sim_options options = LINE->sim->options;
    int64_t limit_us = rig.now_us + REPLY_PATIENCE_US;

    intercepted.length = 0;
    LINE->sim->options.send = intercept;
    while (rig.now_us < limit_us && intercepted.length < CONTENT_MAX) {
        const size_t before = intercepted.length;

        rig_step(limit_us);
        if (intercepted.length > before)
            limit_us = rig.now_us + (is_can() ? 0 : FRAME_GAP_US);
    }
    LINE->sim->options = options;
    return intercepted.length > 0;
}

/* Lets some replies by. Overwrites the next from some offset on, and perhaps ends it there. */
static void alter_reply(struct input *input)
{
    const uint8_t choice = input_byte(input);
    const size_t offset = input_byte(input);
    const struct input patch = take_counted(input);

    for (unsigned spared = choice >> 1 & 0xF; intercept_reply() && spared > 0; spared--)
        rig_feed((const char *)intercepted.bytes, is_can() ? CAN_MTU : intercepted.length);
    if (intercepted.length == 0)
        return;

    struct packet content = envelope->open(&intercepted);
    const size_t length = content.length;
    content.length = offset % (length + 1);
    packet_append(&content, patch.bytes, patch.length);
    if (!(choice & 1) && content.length < length)
        content.length = length;
    feed_sealed(&content);
}

static void ignore_result(struct request *request, int64_t now_us)
{
    (void)request;
    (void)now_us;
}

static void submit_request(struct input *input)
{
    const uint8_t choice = input_byte(input);
    struct request *request = &requests[(choice >> 1) % COUNT_OF(requests)];
    struct drop *drop = &LINE->bus->drops[0];

    request_cancel(request, "another takes its place", rig.now_us);
    *request = (struct request){
        .kind = choice & 1 ? REQUEST_WRITE : REQUEST_READ,
        .drop = drop,
        .count = 1,
        .asked_us = rig.now_us,
        .deadline_us = rig.now_us + 900 * MS_US,
        .order.is_fresh = true,
        .who = "fuzzer",
        .may_write = true,
        .done = ignore_result,
    };
    request->items[0].index = (uint16_t)(input_word(input) % drop->config->params.count);
    request->items[0].value = decimal_make((int16_t)input_word(input), 0);
    request_submit(request, rig.now_us);
}

static void disturb_port(struct input *input)
{
    const uint8_t choice = input_byte(input);

    LINE->cut = choice & 1;
    LINE->full = choice & 2;
    if (choice & 4)
        bus_receive_damage(LINE->bus, is_can() ? LINE_FAULT_BUS_OFF : LINE_FAULT_PARITY,
                           rig.now_us);
    if (choice & 8) {
        bus_port_failed(LINE->bus, "unplugged", rig.now_us);
        LINE->reopening = true;
    }
    bus_wake(LINE->bus);
    rig_step(rig.now_us);
}

/* The seeds depend on this order. */
static void (*const moves[])(struct input *input) = {
    let_time_pass, make_noise, forge_frame, alter_reply, submit_request, disturb_port,
};

static void meddle(struct input input, const char *config, const struct envelope *its_envelope)
{
    fuzz_start_rig(config);
    envelope = its_envelope;
    rig_step(rig.now_us);

    const int64_t end_us = rig.now_us + SCENE_US;
    while (input.length > 0 && rig.now_us < end_us)
        moves[input_byte(&input) % COUNT_OF(moves)](&input);
    rig_run_ms(50);
    for (size_t i = 0; i < COUNT_OF(requests); i++)
        rig_await(&requests[i]);
}

FUZZ_TARGET(master_ansi)
{
    meddle(input, PLANT(PLX), &plx_envelope);
}

FUZZ_TARGET(master_ct_ansi)
{
    meddle(input, PLANT(UNIDRIVE("ct-ansi")), &ct_envelope);
}

FUZZ_TARGET(master_modbus_rtu)
{
    meddle(input, PLANT(UNIDRIVE("modbus-rtu")), &rtu_envelope);
}

FUZZ_TARGET(master_modbus_ascii)
{
    meddle(input, PLANT(UNIDRIVE("modbus-ascii")), &ascii_envelope);
}

FUZZ_TARGET(master_modbus_tcp)
{
    meddle(input, PLANT(ADD32), &tcp_envelope);
}

FUZZ_TARGET(master_devicenet)
{
    meddle(input, PLANT(FLEXPAK), &can_envelope);
}

FUZZ_TARGET(master_hsl)
{
    meddle(input, PLANT(MAXPAK), &hsl_envelope);
}
