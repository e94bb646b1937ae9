/* Between connection.c, which runs the steps of connecting, and those of them in survey.c. */
#pragma once

#include "proto/devicenet/connection.h"

enum object_class {
    CLASS_IDENTITY = 1,
    CLASS_DEVICENET = 3,
    CLASS_CONNECTION = 5
};

static inline const struct dn_drop_options *options_of(const struct connection *connection)
{
    return dn_drop_options(connection->drop->config);
}

static inline void go_to(struct connection *connection, enum connection_step step)
{
    connection->step = step;
    connection->step_sent = false;
}

/* `word` is NULL for a Get. */
void connection_access(struct connection *connection, uint16_t class_id, uint16_t instance,
                       uint8_t attribute, const uint16_t *word, int64_t now_us);

/* The slave is there, but is not to be used: what we hold of it is given back. */
void connection_reject(struct connection *connection, const struct error *cause, int64_t now_us);

/* Each sends a step's request, or takes its outcome and chooses the next step. */
void survey_identify(struct connection *connection, int64_t now_us);
void survey_after_identify(struct connection *connection, int64_t now_us);
void survey_after_read_scope(struct connection *connection, int64_t now_us);
void survey_read_size(struct connection *connection, int64_t now_us);
void survey_after_read_size(struct connection *connection, int64_t now_us);
void survey_set_rate(struct connection *connection, int64_t now_us);
void survey_after_set_rate(struct connection *connection, int64_t now_us);
