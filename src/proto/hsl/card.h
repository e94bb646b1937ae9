/*
 * What the 57C424 does by itself: connecting, requests and their retries, timeouts, statistics and
 * the error latches. When to configure and to update is the master's business, as it was the
 * AutoMax's.
 */
#pragma once

#include "base/clock.h"
#include "proto/hsl/dual_port.h"
#include "proto/hsl/plan.h"

/*
 * A connect or a configure switches the drive's timeout off. Sent too soon after the updates end,
 * it would leave a motor running on its last command. HSL_TIMEOUT_T% is at most 250 ms.
 */
#define HSL_HOLD_OFF_US (350 * MS_US)

struct hsl_card {
    struct drop *drop;
    uint16_t registers[HSL_CONTROL_COUNT];
    uint16_t outputs[HSL_PLACES];
    uint16_t inputs[HSL_PLACES];
    int64_t character_us;

    bool configured; /* The drive has taken `settings`, and nothing has gone wrong since. */
    uint16_t settings[HSL_SETTING_COUNT];
    uint16_t drive_settings[HSL_SETTING_COUNT]; /* These two are from its last acknowledgement. */
    uint16_t drive_scan_ms;
    struct hsl_plan tx;
    struct hsl_plan rx;
    size_t tx_block;

    struct hsl_message request; /* Its kind is HSL_NO_KIND unless an answer is awaited. */
    uint32_t attempts;
    int64_t answer_due_us;
    int64_t sent_us;  /* When the last character will have left. */
    int64_t quiet_us; /* No request goes out before this. */
    int64_t connect_us;
    const char *silence; /* Why the last connect failed, or NULL. */
    bool saw_bytes;
    bool saw_echo;

    struct hsl_receiver receiver;
    int64_t heard_us;
    int64_t looked_us; /* When the card last ran, with nothing left unread. */
    uint32_t backlog;  /* Messages since then. */
    int64_t latched_us;
    int64_t reset_due_us;

    /* A whole update is in `inputs` and in the image. */
    void (*updated)(struct hsl_card *card, size_t block, int64_t sampled_us, int64_t now_us);
};

void hsl_card_init(struct hsl_card *card, struct drop *drop, int64_t now_us);

/* The port is closing. */
void hsl_card_release(struct hsl_card *card);

void hsl_card_receive(struct hsl_card *card, const uint8_t *bytes, size_t length, int64_t now_us);
void hsl_card_receive_damage(struct hsl_card *card);
void hsl_card_run(struct hsl_card *card, int64_t now_us);

/* Connects, if that is due. Call it last, since a request has the prior claim to the line. */
void hsl_card_keep_in_touch(struct hsl_card *card, int64_t now_us);

/* Brings the image up to date, and returns when to be run again. */
int64_t hsl_card_settle(struct hsl_card *card, int64_t now_us);

bool hsl_card_is_active(const struct hsl_card *card);
bool hsl_card_is_awaiting(const struct hsl_card *card);
bool hsl_card_can_ask(const struct hsl_card *card, int64_t now_us);
bool hsl_card_drive_is_offline(const struct hsl_card *card);
bool hsl_card_armature_is_active(const struct hsl_card *card);

/* Any kind but an update. A configure whose registers are out of range sets 27, and is not sent. */
void hsl_card_ask(struct hsl_card *card, enum hsl_kind kind, int64_t now_us);

/* Counts as a configure if the drive has the registers' settings in force already. */
bool hsl_card_adopt_settings(struct hsl_card *card);

/* Sends the cycle's next message. Returns whether that carries `place`. */
bool hsl_card_send_update(struct hsl_card *card, size_t place, int64_t now_us);

/* Only the first error is latched, but any stops the link. */
void hsl_card_latch(struct hsl_card *card, enum hsl_comm_error error, int64_t now_us);

/* A timeout stays latched until the link is active. */
void hsl_card_reset_errors(struct hsl_card *card);

/* Register 31, which acts once it has been held for long enough. */
void hsl_card_write_reset(struct hsl_card *card, uint16_t word, int64_t now_us);
