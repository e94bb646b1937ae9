/* All the buses, and their drops by unit and by name. */
#pragma once

#include "core/bus.h"

/* Starts zeroed. It does not own the buses. */
struct plant {
    struct bus *buses[BUSES_MAX];
    size_t bus_count;
    struct drop *by_unit[UINT8_MAX + 1];
};

void plant_add_bus(struct plant *plant, struct bus *bus);

/* In any letter case. The error suggests the nearest name. */
struct drop *plant_find_drop(const struct plant *plant, const char *name, struct error *error);

/* Gives a new bus's drops what their namesakes in the plant must not lose. */
void plant_pass_on(const struct plant *plant, struct bus *successor);
