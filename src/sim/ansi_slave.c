#include "sim/ansi_slave.h"

#include <stdio.h>
#include <string.h>

enum {
    STX = 2,
    ETX = 3,
    EOT = 4,
    ENQ = 5,
    ACK = 6,
    BS = 8,
    NAK = 0x15
};

struct turn {
    struct ansi_slave *slave;
    const struct ansi_slave_dialect *dialect;
    struct sim_drive *drive;
    int64_t now_us;
};

static uint8_t lift(const struct turn *turn, uint8_t checksum)
{
    return turn->dialect->lifts_checksum && checksum < 32 ? (uint8_t)(checksum + 32) : checksum;
}

static void say(const struct turn *turn, uint8_t control)
{
    if (!turn->slave->broadcast)
        sim_reply(turn->drive, &control, 1, 0, turn->now_us);
}

static void answer_poll(const struct turn *turn, const char *how)
{
    struct ansi_slave *slave = turn->slave;
    char data[ANSI_SLAVE_TEXT_MAX];
    char frame[2 * ANSI_SLAVE_TEXT_MAX + 3];
    uint8_t checksum = 0;

    turn->drive->reads++;
    if (slave->length != turn->dialect->name_length ||
        !turn->dialect->poll(turn->drive, slave->text, data, turn->now_us)) {
        sim_trace(turn->drive, "%s %s: unknown", how, slave->text);
        slave->state = SLAVE_NOT_ADDRESSED;
        say(turn, EOT);
        return;
    }
    sim_trace(turn->drive, "%s %s = %s", how, slave->text, data);

    const size_t length =
        (size_t)snprintf(frame, sizeof frame, "%c%s%s%c", STX, slave->text, data, ETX);
    for (size_t i = 1; i < length; i++)
        checksum ^= (uint8_t)frame[i];
    frame[length] = (char)lift(turn, checksum);
    slave->state = SLAVE_POLLED;
    sim_reply(turn->drive, (const uint8_t *)frame, length + 1, length, turn->now_us);
}

static void answer_selection(const struct turn *turn, uint8_t checksum)
{
    struct ansi_slave *slave = turn->slave;
    const char *data = slave->text + strnlen(slave->text, turn->dialect->name_length);
    enum ansi_selection_fault fault = SELECTION_SOUND;
    char name[8];

    if (checksum != lift(turn, slave->checksum))
        fault = SELECTION_BAD_CHECKSUM;
    else if (slave->length >= sizeof slave->text)
        fault = SELECTION_TOO_LONG;
    snprintf(name, sizeof name, "%.*s", (int)(data - slave->text), slave->text);
    slave->state = SLAVE_SELECTED;

    const char *refusal = turn->dialect->select(turn->drive, name, data, fault, turn->now_us);
    turn->drive->writes += !refusal;
    sim_report(turn->drive, "write %s = %s%s%s", name, data, refusal ? ": NAK, " : "",
               refusal ? refusal : "");
    say(turn, refusal ? NAK : ACK);
}

static void begin_text(struct ansi_slave *slave)
{
    memset(slave->text, 0, sizeof slave->text);
    slave->length = 0;
    slave->checksum = 0;
}

static void collect(struct ansi_slave *slave, uint8_t byte)
{
    if (slave->length < sizeof slave->text - 1)
        slave->text[slave->length] = (char)byte;
    slave->length++;
}

static void hear_address(const struct turn *turn, uint8_t byte)
{
    struct ansi_slave *slave = turn->slave;
    const bool to_all = turn->dialect->takes_broadcasts && byte == '0';
    const bool to_this =
        !slave->broadcast && byte == (uint8_t)turn->drive->label[slave->length / 2];

    slave->broadcast |= to_all;
    if (!to_all && !to_this) {
        slave->state = SLAVE_NOT_ADDRESSED;
    } else if (++slave->length == 4) {
        slave->state = SLAVE_IN_POLL;
        begin_text(slave);
    }
}

static void hear_while_addressed(const struct turn *turn, uint8_t byte)
{
    struct ansi_slave *slave = turn->slave;

    if (slave->state == SLAVE_IN_SELECTION) {
        slave->checksum ^= byte;
        if (byte == ETX)
            slave->state = SLAVE_AT_CHECKSUM;
        else
            collect(slave, byte);
    } else if (byte == STX && (slave->state == SLAVE_SELECTED || slave->length == 0)) {
        slave->state = SLAVE_IN_SELECTION;
        begin_text(slave);
    } else if (slave->state == SLAVE_IN_POLL && byte == ENQ && !slave->broadcast) {
        answer_poll(turn, "read");
    } else if (slave->state == SLAVE_IN_POLL) {
        collect(slave, byte);
    } else if (slave->state == SLAVE_POLLED && byte == NAK) {
        answer_poll(turn, "repeat");
    } else if (slave->state == SLAVE_POLLED && byte == ACK) {
        turn->dialect->scroll(turn->drive, slave->text);
        answer_poll(turn, "scroll");
    } else if (slave->state == SLAVE_POLLED && byte == BS && turn->dialect->scroll_back) {
        turn->dialect->scroll_back(turn->drive, slave->text);
        answer_poll(turn, "scroll back");
    }
}

void ansi_slave_receive(struct ansi_slave *slave, const struct ansi_slave_dialect *dialect,
                        struct sim_drive *drive, uint8_t byte, int64_t now_us)
{
    const struct turn turn = {slave, dialect, drive, now_us};

    byte &= 0x7F;
    if (slave->state == SLAVE_AT_CHECKSUM) {
        answer_selection(&turn, byte);
    } else if (byte == EOT) {
        slave->state = SLAVE_IN_ADDRESS;
        slave->length = 0;
        slave->broadcast = false;
    } else if (slave->state == SLAVE_IN_ADDRESS) {
        hear_address(&turn, byte);
    } else if (slave->state != SLAVE_NOT_ADDRESSED) {
        hear_while_addressed(&turn, byte);
    }
}
