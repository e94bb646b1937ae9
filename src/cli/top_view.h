/* What `top` draws, on ncurses' standard screen. */
#pragma once

#include "base/json.h"

struct top_view {
    json_t *rows;        /* The status of each drop; none while the daemon does not answer. */
    json_t *loads;       /* Per cent, by the name of the bus. */
    const char *failure; /* Why there are no rows. */
    size_t selected;
    bool detailed;
    int scrolled; /* Lines that are above the screen. */
};

void top_view_set_up_colours(void);
void top_view_draw(struct top_view *view);
