#include "core/plant.h"

#include <strings.h>

#include "base/text.h"

void plant_add_bus(struct plant *plant, struct bus *bus)
{
    plant->buses[plant->bus_count++] = bus;
    for (size_t i = 0; i < bus->drop_count; i++)
        plant->by_unit[bus->drops[i].config->unit] = &bus->drops[i];
}

struct drop *plant_find_drop(const struct plant *plant, const char *name, struct error *error)
{
    struct suggestion suggestion = {.typed = name};

    for (size_t unit = 1; unit <= UNIT_MAX; unit++) {
        if (plant->by_unit[unit] && strcasecmp(plant->by_unit[unit]->config->name, name) == 0)
            return plant->by_unit[unit];
    }
    for (size_t unit = 1; unit <= UNIT_MAX; unit++) {
        if (plant->by_unit[unit])
            suggestion_offer(&suggestion, plant->by_unit[unit]->config->name);
    }
    error_set(error, "no drop \"%.64s\"%s", name, suggestion_phrase(&suggestion));
    return NULL;
}

void plant_pass_on(const struct plant *plant, struct bus *successor)
{
    struct error error;

    for (struct drop *drop = successor->drops; drop < successor->drops + successor->drop_count;
         drop++) {
        const struct drop *predecessor = plant_find_drop(plant, drop->config->name, &error);

        if (predecessor)
            supervision_inherit(drop, predecessor);
    }
}
