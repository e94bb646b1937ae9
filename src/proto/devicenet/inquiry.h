/*
 * Who is at a MAC? A node tells only over a connection, so this opens an explicit one, as for a
 * read-only drop, and gives it back. It never asks for I/O, and sets nothing.
 */
#pragma once

#include "proto/devicenet/explicit.h"

enum visit_step {
    VISIT_NONE,
    VISIT_OPEN_UCMM,
    VISIT_OPEN_UCMM_AGAIN,
    VISIT_ALLOCATE,
    VISIT_READ_VENDOR,
    VISIT_READ_PRODUCT,
    VISIT_READ_SERIAL,
    VISIT_READ_NAME,
    VISIT_READ_SCOPE,
    VISIT_LEAVE,
};

/* Starts zeroed. */
struct dn_inquiry {
    enum visit_step step;
    struct explicit_client client;
    uint8_t mac;
    bool uses_ucmm;
    uint16_t ucmm_instance;
    struct route route;
    enum dn_body_format format;
    enum finding finding;
    struct error identity;
};

/* For the inquiry of the outbox's bus. */
void dn_inquiry_begin(struct dn_inquiry *visit, struct outbox *outbox, int64_t now_us);
void dn_inquiry_receive(struct dn_inquiry *visit, const struct can_frame *frame, int64_t now_us);

/* Returns when to be called again. */
int64_t dn_inquiry_advance(struct dn_inquiry *visit, int64_t now_us);
