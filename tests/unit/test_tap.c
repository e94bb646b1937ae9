#include <stdlib.h>

#include "core/tap.h"
#include "families.h"

static struct tap *tap_of(const char *drop)
{
    struct bus *bus = rig_drop(drop)->bus;

    if (!bus->tap)
        bus->tap = tap_create(bus->config);
    return bus->tap;
}

/* A line for each frame after the given one. */
static const char *listing(const struct tap *tap, uint64_t after)
{
    static char text[TAP_FRAMES * 256];
    size_t used = 0;

    *text = '\0';
    while (after < tap->newest) {
        const struct traffic_frame *frame = tap_frame(tap, ++after);

        used += (size_t)snprintf(text + used, sizeof text - used, "%c %s %s\n", "><=!"[frame->kind],
                                 frame -> drop ? frame -> drop -> name : "-",
                                 tap_describe(tap, frame).text);
    }
    return text;
}

#define SEND(tap, literal) tap_sent(tap, (const uint8_t *)(literal), sizeof(literal) - 1, 0)

/* A byte at a time, as a slow line delivers them. */
#define TRICKLE(tap, literal)                                                                      \
    for (size_t at = 0; at < sizeof(literal) - 1; at++)                                            \
    tap_received(tap, (const uint8_t *)(literal) + at, 1, 0)

TEST(every_family_s_traffic_is_decoded)
{
    static const char *const expected[FAMILY_COUNT] = {
        "< plx Ca SPEED_FBK_MON = ",       "> ct read ",
        "< rtu read holding registers = ", "> add32 read holding registers at ",
        "< flexpak 3C5 poll response: ",   "< strobed 385 strobe response: ",
        "< maxpak update, block ",
    };

    start_families("");
    for (size_t i = 0; i < FAMILY_COUNT; i++) {
        const struct tap *tap = tap_of(families[i].drop);

        rig_run_ms(1500);

        const char *text = listing(tap, tap_oldest(tap) - 1);
        ck_assert_msg(strstr(text, expected[i]), "no \"%s\" in %.600s", expected[i], text);
        ck_assert_msg(!strstr(text, "sound") && !strstr(text, "checksum"), "%.600s", text);
    }
}
END_TEST

TEST(noise_and_bad_frames_are_set_apart)
{
    start_families("");

    struct tap *tap = tap_of("rtu");
    SEND(tap, "\x01\x03\x00\x00\x00\x01\x84\x0A");
    TRICKLE(tap, "\xFF\x01\x83\x02\xC0\xF1\x01\x83\x02\xC0\xF0");
    tap_damaged(tap, LINE_FAULT_PARITY, 0);
    assert_contains(listing(tap, 0), "> rtu read holding registers at 0, count 1\n"
                                     "< rtu not a sound frame: FF\n"
                                     "< rtu read holding registers: exception 02, ");
    assert_contains(listing(tap, 3), "< rtu not a sound frame: 01 83 02 C0 F0\n! - parity error\n");
}
END_TEST

TEST(an_echo_is_told_from_the_reply)
{
    rig_start(PLX_BUS("echo = true;", PLX_DROP("a", "16", 1, "")));

    struct tap *tap = tap_of("a");
    SEND(tap, "\0041166Ca\005");
    TRICKLE(tap, "\0041166Ca\005\002Ca1\003\020\002Ca1\003\006\033[2J");
    tap_note_silence(tap, SECOND_US);
    ck_assert_str_eq(listing(tap, 0), "> a read Ca SPEED_FBK_MON\n"
                                      "= a our own echo\n"
                                      "< a Ca SPEED_FBK_MON = 1\n"
                                      "< a bad checksum: <STX>Ca1<ETX><ACK>\n"
                                      "< a <1B>[2J\n");
}
END_TEST

TEST(modbus_ascii_is_decoded)
{
    rig_start("buses = ({ name = \"b\"; protocol = \"modbus-ascii\"; device = \"tty\"; drops = ({"
              "name = \"a\"; profile = \"unidrive-sp\"; address = 1; unit = 1; }); });");

    struct tap *tap = tap_of("a");
    TRICKLE(tap, "B4\r\n:0103021234B4\r\n");
    ck_assert_str_eq(listing(tap, 0), "< a read holding registers = 1234\n");
}
END_TEST

TEST(no_byte_of_garbage_is_lost)
{
    unsigned seed = 1;

    start_families("");
    for (size_t i = 0; i < FAMILY_COUNT; i++) {
        struct tap *tap = tap_of(families[i].drop);
        uint8_t chunk[16];
        size_t kept = 0;

        tap->in_step = true;
        for (size_t round = 0; round < 200; round++) {
            for (size_t at = 0; at < sizeof chunk; at++)
                chunk[at] = (uint8_t)(rand_r(&seed) % (round % 2 ? 256 : 8));
            tap_received(tap, chunk, sizeof chunk, 0);
        }
        tap_note_silence(tap, SECOND_US);
        for (uint64_t number = tap_oldest(tap); number <= tap->newest; number++) {
            kept += tap_frame(tap, number)->length;
            ck_assert_str_ne(tap_describe(tap, tap_frame(tap, number)).text, "");
        }
        ck_assert_uint_eq(kept, 200 * sizeof chunk);
    }
}
END_TEST
