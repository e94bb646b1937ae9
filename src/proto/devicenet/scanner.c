#include "proto/devicenet/scanner.h"

#include <string.h>

#include "base/clock.h"
#include "proto/devicenet/inquiry.h"
#include "proto/devicenet/node.h"

#define CHECK_US          SECOND_US
#define CHECK_COUNT       2
#define CONFLICT_RETRY_US (10 * SECOND_US)
#define BLOCKED_FRAMES    4 /* A full transmit queue is tried again after this many frames' time. */
#define LOOKAHEAD_US      (3 * MS_US)
#define STUCK_RETRY_US    (50 * MS_US)
#define NO_VENDOR         0 /* Vendor ids are ODVA's to give. */

struct scanner {
    struct bus *bus;
    const struct dn_bus_options *options;
    struct outbox outbox; /* Explicit messages and checks. */
    struct outbox cyclic; /* One poll or strobe. */
    bool online;
    uint32_t checks_sent;
    int64_t check_us;
    int64_t scan_us;
    bool strobe_due;
    int64_t reckoned_us; /* When all that has been sent, and its responses, will be off the wire. */
    int64_t polls_owed_us; /* Wire time that polls may take before the next explicit frame. */
    size_t next_polled;
    bool leaving;
    struct dn_inquiry inquiry;
    struct node *by_mac[DN_MAC_MAX + 1];
    struct node nodes[];
};

#define FOR_EACH_NODE(node, scanner)                                                               \
    for (struct node * (node) = (scanner)->nodes;                                                  \
         (node) < (scanner)->nodes + (scanner)->bus->drop_count; (node)++)

void *scanner_create(struct bus *bus, int64_t now_us)
{
    struct scanner *scanner =
        must_alloc(1, sizeof *scanner + bus->drop_count * sizeof *scanner->nodes);

    scanner->bus = bus;
    scanner->options = dn_bus_options(bus->config);
    scanner->outbox.bus = bus;
    scanner->cyclic.bus = bus;
    scanner->check_us = now_us;
    for (size_t i = 0; i < bus->drop_count; i++) {
        node_init(&scanner->nodes[i], &bus->drops[i], &scanner->outbox);
        scanner->by_mac[bus->drops[i].config->address] = &scanner->nodes[i];
    }
    return scanner;
}

static canid_t own_id(const struct scanner *scanner, enum dn_group2 message)
{
    return dn_group2_id(message, (uint8_t)scanner->options->mac_id);
}

static void send_check(struct scanner *scanner, uint8_t first_byte)
{
    struct dn_message message = {{first_byte}, 1};

    dn_append(&message, NO_VENDOR, 2);
    dn_append(&message, scanner->options->serial_number, 4);
    outbox_add(&scanner->outbox,
               dn_frame(own_id(scanner, DN_DUPLICATE_CHECK), message.bytes, message.length));
}

static void receive_check(struct scanner *scanner, const struct can_frame *frame, int64_t now_us)
{
    struct error cause;

    if (scanner->online && frame->len > 0 && !(frame->data[0] & DN_RESPONSE)) {
        send_check(scanner, DN_RESPONSE);
        return;
    }
    error_set(&cause, "another node has our mac_id, %u; staying off the bus",
              scanner->options->mac_id);
    scanner->online = false;
    scanner->checks_sent = 0;
    scanner->check_us = now_us + CONFLICT_RETRY_US;
    scanner->outbox.count = 0;
    scanner->cyclic.count = 0;
    FOR_EACH_NODE (node, scanner)
        node_restart(node, cause.text, NEVER, now_us);
}

void scanner_receive(void *state, const uint8_t *bytes, size_t length, int64_t now_us)
{
    struct scanner *scanner = state;
    struct can_frame frame;
    uint8_t mac;

    if (length != sizeof frame)
        return;
    memcpy(&frame, bytes, sizeof frame);
    if (!dn_frame_mac(&frame, &mac))
        return;
    if (frame.can_id == own_id(scanner, DN_DUPLICATE_CHECK))
        receive_check(scanner, &frame, now_us);
    else if (scanner->online && scanner->by_mac[mac])
        node_receive(scanner->by_mac[mac], &frame, now_us);
    else if (scanner->online)
        dn_inquiry_receive(&scanner->inquiry, &frame, now_us);
}

static void check_own_mac(struct scanner *scanner, int64_t now_us)
{
    if (now_us < scanner->check_us)
        return;
    if (scanner->checks_sent++ < CHECK_COUNT) {
        send_check(scanner, 0);
        scanner->check_us = now_us + CHECK_US;
        return;
    }
    scanner->online = true;
    scanner->scan_us = now_us;
    FOR_EACH_NODE (node, scanner)
        node_restart(node, NULL, now_us, now_us);
}

/* Scans keep to an absolute schedule; those that were missed are not made up. */
static int64_t start_scan(struct scanner *scanner, int64_t now_us)
{
    const int64_t period_us = scanner->options->scan_ms * MS_US;
    const bool due = now_us >= scanner->scan_us;
    bool scanning = false;

    if (due)
        scanner->scan_us += ((now_us - scanner->scan_us) / period_us + 1) * period_us;
    FOR_EACH_NODE (node, scanner) {
        scanning |= node->io.active;
        node->io.due |= due;
        scanner->strobe_due |=
            due && node->io.active && dn_drop_options(node->drop->config)->strobe;
    }
    return scanning ? scanner->scan_us : NEVER;
}

static int64_t frame_us(const struct scanner *scanner, size_t length)
{
    return dn_frame_us(length, scanner->bus->config->can.bitrate);
}

/* Starts that were asked for together wait a little for each other, to go in one strobe. */
static int64_t make_strobe(struct scanner *scanner, int64_t now_us)
{
    uint8_t bits[CAN_MAX_DLEN] = {0};
    bool may_start = true;
    int64_t responses = 0;

    FOR_EACH_NODE (node, scanner)
        may_start &= !poll_io_delays_strobe(&node->io, now_us);
    FOR_EACH_NODE (node, scanner) {
        const uint32_t mac = node->drop->config->address;

        bits[mac / 8] |= (uint8_t)(poll_io_strobe(&node->io, may_start, now_us) << mac % 8);
        responses += node->io.active && dn_drop_options(node->drop->config)->strobe;
    }
    outbox_add(&scanner->cyclic, dn_frame(own_id(scanner, DN_STROBE_COMMAND), bits, sizeof bits));
    scanner->strobe_due = false;
    return frame_us(scanner, sizeof bits) + responses * frame_us(scanner, 2);
}

static struct node *next_to_stop(struct scanner *scanner)
{
    FOR_EACH_NODE (node, scanner) {
        if (node->io.active && node->io.stop == STOP_UNSENT)
            return node;
    }
    return NULL;
}

/* The slaves take turns, but one with a write goes first. */
static struct node *next_to_poll(struct scanner *scanner, int64_t now_us)
{
    struct node *chosen = NULL;

    for (size_t turn = 0; turn < scanner->bus->drop_count; turn++) {
        struct node *node =
            &scanner->nodes[(scanner->next_polled + turn) % scanner->bus->drop_count];

        if (poll_io_ready_us(&node->io) > now_us)
            continue;
        if (node->io.write_count > 0 &&
            node->io.writes[node->io.write_count - 1].job.started_us > node->io.polled_us)
            return node;
        chosen = chosen ? chosen : node;
    }
    if (chosen)
        scanner->next_polled = (size_t)(chosen - scanner->nodes) + 1;
    return chosen;
}

/* Makes the next poll or strobe, so that it has the newest outputs. Returns its wire time, or 0. */
static int64_t make_cyclic(struct scanner *scanner, int64_t now_us)
{
    const uint32_t bitrate = scanner->bus->config->can.bitrate;
    struct node *node = next_to_stop(scanner);

    if (!node && scanner->strobe_due)
        return make_strobe(scanner, now_us);
    node = node ? node : next_to_poll(scanner, now_us);
    if (!node)
        return 0;
    poll_io_send(&node->io, &scanner->cyclic, now_us);
    return dn_io_message_us(node->connection.sizes.output, bitrate) +
           dn_io_message_us(node->connection.sizes.input, bitrate);
}

static int64_t retry_us(struct scanner *scanner, const struct outbox *blocked, int64_t now_us)
{
    return now_us + (outbox_is_stuck(blocked, now_us)
                         ? STUCK_RETRY_US
                         : BLOCKED_FRAMES * frame_us(scanner, CAN_MAX_DLEN));
}

/*
 * On a bus that is never idle, explicit responses from high MACs lose every arbitration. So frames
 * are let out no faster than they and their responses can pass with the most stuff bits.
 */
static int64_t transmit(struct scanner *scanner, int64_t now_us)
{
    const int64_t explicit_us = dn_explicit_us(scanner->bus->config);

    for (;;) {
        if (!outbox_send(&scanner->cyclic, OUTBOX_FRAMES, now_us))
            return retry_us(scanner, &scanner->cyclic, now_us);
        if (scanner->reckoned_us > now_us + LOOKAHEAD_US)
            return scanner->reckoned_us - LOOKAHEAD_US / 2;

        const bool explicit_is_next =
            scanner->outbox.count > 0 && scanner->polls_owed_us <= 0 && !next_to_stop(scanner);
        int64_t wire_us = explicit_is_next ? 0 : make_cyclic(scanner, now_us);
        if (wire_us > 0) {
            /* What a long poll takes beyond its share is paid back, if a message had to wait. */
            scanner->polls_owed_us =
                later(scanner->outbox.count > 0 ? -wire_us : 0, scanner->polls_owed_us - wire_us);
        } else if (scanner->outbox.count == 0) {
            return NEVER;
        } else if (outbox_send(&scanner->outbox, 1, now_us)) {
            wire_us = explicit_us;
            scanner->polls_owed_us =
                earlier(scanner->polls_owed_us, 0) + DN_POLL_SHARE * explicit_us;
        } else {
            return retry_us(scanner, &scanner->outbox, now_us);
        }
        scanner->reckoned_us = later(scanner->reckoned_us, now_us) + dn_with_headroom_us(wire_us);
    }
}

static int64_t advance_nodes(struct scanner *scanner, int64_t now_us)
{
    int64_t due_us = dn_inquiry_advance(&scanner->inquiry, now_us);

    FOR_EACH_NODE (node, scanner)
        due_us = earlier(due_us, node_advance(node, now_us));
    return due_us;
}

int64_t scanner_run(void *state, int64_t now_us)
{
    struct scanner *scanner = state;
    bool took_job = false;
    struct job job;

    if (!scanner->online)
        check_own_mac(scanner, now_us);
    if (!scanner->online)
        return earlier(scanner->check_us, transmit(scanner, now_us));

    int64_t due_us = advance_nodes(scanner, now_us);
    for (; bus_take_job(scanner->bus, &job, now_us); took_job = true) {
        if (job.kind == JOB_INQUIRY)
            dn_inquiry_begin(&scanner->inquiry, &scanner->outbox, now_us);
        else
            node_take_job(scanner->by_mac[job.drop->config->address], &job, now_us);
    }
    if (took_job)
        due_us = advance_nodes(scanner, now_us);
    due_us = earlier(due_us, start_scan(scanner, now_us));
    return earlier(due_us, transmit(scanner, now_us));
}

int64_t scanner_leave(void *state, int64_t now_us)
{
    struct scanner *scanner = state;
    bool all_left = true;

    if (!scanner->online)
        return NEVER;
    FOR_EACH_NODE (node, scanner) {
        if (!scanner->leaving)
            node_leave(node, now_us);
    }
    scanner->leaving = true;

    const int64_t due_us = scanner_run(scanner, now_us);
    FOR_EACH_NODE (node, scanner)
        all_left &= node_has_left(node);
    return all_left ? NEVER : due_us;
}
