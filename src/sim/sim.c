#include "sim/sim.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/memory.h"
#include "base/text.h"
#include "sim/add32/add32.h"
#include "sim/can_wire.h"
#include "sim/flexpak/flexpak.h"
#include "sim/maxpak/maxpak.h"
#include "sim/plx/plx.h"
#include "sim/unidrive/unidrive.h"
#include "sim/wire.h"

#define NOISE_BYTES_MAX 3

const struct sim_family *const sim_families[] = {
    &sim_plx_family,          &sim_unidrive_ansi_family,
    &sim_unidrive_rtu_family, &sim_unidrive_ascii_family,
    &sim_add32_family,        &sim_flexpak_family,
    &sim_maxpak_family,       NULL,
};

struct sim *sim_create(const struct sim_options *options)
{
    struct sim *sim = must_alloc(1, sizeof *sim);

    sim->options = *options;
    sim->random_state = options->seed;
    if (options->family->receive_frame)
        sim->can_wire = can_wire_create(sim);
    else
        sim->wire = wire_create(sim);
    return sim;
}

void sim_destroy(struct sim *sim)
{
    for (size_t i = 0; i < sim->drive_count; i++)
        free(sim->drives[i]);
    free(sim->wire);
    free(sim->can_wire);
    free(sim);
}

static bool parse_address(const struct sim_family *family, const char *text, uint32_t *address)
{
    return text_to_uint(text, family->address_base, family->address_max, address) &&
           *address >= family->address_min;
}

static struct sim_drive *drive_at(const struct sim *sim, uint32_t address)
{
    for (size_t i = 0; i < sim->drive_count; i++) {
        if (sim->drives[i]->address == address)
            return sim->drives[i];
    }
    return NULL;
}

struct sim_drive *sim_find_drive(const struct sim *sim, const char *address)
{
    uint32_t number;

    return parse_address(sim->options.family, address, &number) ? drive_at(sim, number) : NULL;
}

static void add_drive(struct sim *sim, uint32_t address, int64_t now_us)
{
    const struct sim_family *family = sim->options.family;
    struct sim_drive *drive = must_alloc(1, family->drive_size);

    drive->sim = sim;
    drive->address = address;
    drive->motor.time_us = now_us;
    snprintf(drive->label, sizeof drive->label, family->address_base == 16 ? "%02X" : "%u",
             address);
    family->power_on(drive, now_us);
    sim->drives[sim->drive_count++] = drive;
}

bool sim_add_drives(struct sim *sim, const char *addresses, int64_t now_us, struct error *error)
{
    const struct sim_family *family = sim->options.family;
    const size_t length = strcspn(addresses, "-");
    char first_text[16];
    uint32_t first;
    uint32_t last;

    snprintf(first_text, sizeof first_text, "%.*s", (int)length, addresses);
    if (!parse_address(family, first_text, &first) ||
        !parse_address(family, addresses[length] ? addresses + length + 1 : addresses, &last) ||
        last < first)
        return error_set(error,
                         family->address_base == 16
                             ? "\"%s\" is not an address, or a range, within %02X-%02X"
                             : "\"%s\" is not an address, or a range, within %u-%u",
                         addresses, family->address_min, family->address_max);
    for (uint32_t address = first; address <= last; address++) {
        if (drive_at(sim, address))
            return error_set(error, "address %s is given twice", drive_at(sim, address)->label);
        add_drive(sim, address, now_us);
    }
    return true;
}

void sim_receive(struct sim *sim, const uint8_t *bytes, size_t length, int64_t now_us)
{
    struct can_frame frame;

    if (sim->wire) {
        wire_carry_in(sim->wire, bytes, length, now_us);
    } else if (length == sizeof frame) {
        memcpy(&frame, bytes, sizeof frame);
        can_wire_queue(sim->can_wire, NULL, &frame, now_us);
    }
}

static int64_t run_wire(struct sim *sim, int64_t now_us)
{
    return sim->wire ? wire_run(sim->wire, now_us) : can_wire_run(sim->can_wire, now_us);
}

/* The wire goes first, so that no drive times out for want of what is already on its way. */
int64_t sim_run(struct sim *sim, int64_t now_us)
{
    const struct sim_family *family = sim->options.family;
    const int64_t wire_us = run_wire(sim, now_us);
    int64_t due_us = NEVER;

    if (!family->advance)
        return wire_us;
    for (size_t i = 0; i < sim->drive_count; i++)
        due_us = earlier(due_us, family->advance(sim->drives[i], now_us));
    return earlier(due_us, run_wire(sim, now_us));
}

/* Knuth's 64-bit linear congruential generator; its high bits are good enough for faults. */
uint32_t sim_random(struct sim *sim, uint32_t below)
{
    sim->random_state = sim->random_state * 6364136223846793005U + 1442695040888963407U;
    return (uint32_t)(sim->random_state >> 33) % below;
}

bool sim_happens(struct sim *sim, uint32_t percent)
{
    return percent > 0 && sim_random(sim, 100) < percent;
}

int64_t sim_take_delay_us(struct sim_drive *drive)
{
    struct sim_faults *faults = &drive->faults;

    if (faults->late_count == 0)
        return 0;
    faults->late_count -= faults->late_count != UINT32_MAX;
    return faults->late_ms * MS_US;
}

void sim_reply(struct sim_drive *drive, const uint8_t *bytes, size_t length, size_t checksum_at,
               int64_t now_us)
{
    struct sim *sim = drive->sim;
    struct sim_faults *faults = &drive->faults;
    struct burst burst = {.start_us = now_us + SIM_TURNAROUND_US};

    if (sim_happens(sim, faults->lose_percent))
        return;
    burst.start_us += sim_take_delay_us(drive);
    if (sim_happens(sim, faults->noise_percent)) {
        for (uint32_t count = 1 + sim_random(sim, NOISE_BYTES_MAX); count > 0; count--)
            burst.bytes[burst.length++] = (uint8_t)sim_random(sim, 256);
    }
    memcpy(burst.bytes + burst.length, bytes, length);
    if (sim_happens(sim, faults->corrupt_percent))
        burst.bytes[burst.length + checksum_at] ^= 0x01;
    burst.length += length;
    wire_carry_out(sim->wire, &burst);
    if (sim_happens(sim, faults->repeat_percent))
        wire_carry_out(sim->wire, &burst);
}

void sim_report(const struct sim_drive *drive, const char *format, ...)
{
    const struct sim_options *options = &drive->sim->options;
    char text[256];
    va_list arguments;

    if (!options->report)
        return;

    const int lead = snprintf(text, sizeof text, "%s: ", drive->label);
    va_start(arguments, format);
    vsnprintf(text + lead, sizeof text - (size_t)lead, format, arguments);
    va_end(arguments);
    text_make_printable(text);
    options->report(options->context, text);
}
