/* Where a parameter lies among a drive's registers, and how its value is held there. */
#pragma once

#include "config/config.h"
#include "proto/modbus/options.h"
#include "proto/modbus/pdu.h"

struct place {
    enum pdu_function read_function;
    uint32_t address;
    uint32_t width;  /* In registers, or 1 for a bit. */
    uint32_t stride; /* Registers that a read returns for each address that it moves on. */
};

static inline const struct modbus_drop_options *drop_options(const struct drop_config *drop)
{
    return drop->options;
}

static inline const struct modbus_param_options *param_options(const struct param *param)
{
    return param->options;
}

bool place_identify(struct param *param, struct arena *arena, struct error *error);

struct place place_of(const struct drop_config *drop, const struct param *param);

/* Where `place` begins in the data of a read that begins at `first`. */
uint32_t place_offset(struct place first, struct place place);

/* How many registers, or bits, a read that begins with this parameter may ask for. */
uint32_t place_registers_max(const struct drop_config *drop, const struct param *param);

/* Whether one read that begins with `first` and has got as far as `last` may take `next` too. */
bool place_can_extend(const struct drop_config *drop, const struct param *first,
                      const struct param *last, const struct param *next);

/* From the reply to a read. Fails for a float that is no number. */
bool place_decode(const struct drop_config *drop, const struct param *param,
                  const struct pdu *reply, uint32_t offset, struct decimal *value);

/* The value must be one that the parameter accepts. */
struct pdu place_encode_write(const struct drop_config *drop, const struct param *param,
                              struct decimal value);

/* Whether the drive may confirm a write that it has not carried out. */
bool place_needs_verifying(const struct drop_config *drop, const struct param *param);
