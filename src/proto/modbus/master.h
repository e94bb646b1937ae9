/* The Modbus master, for every framing. */
#pragma once

#include "proto/modbus/framing.h"
#include "proto/protocol.h"

int64_t modbus_read_cost_us(const struct framing *framing, const struct drop_config *drop,
                            const struct param *param, struct read_run *run);

void *modbus_master_create(const struct framing *framing, struct bus *bus);
void modbus_master_destroy(void *state);
void modbus_master_receive(void *state, const uint8_t *bytes, size_t length, int64_t now_us);
void modbus_master_receive_damage(void *state, int64_t now_us);

/* It also serves for leaving, when the core gives it no more jobs. */
int64_t modbus_master_run(void *state, int64_t now_us);
