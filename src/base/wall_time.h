/* Calendar time, for showing and storing. Nothing is timed by it. */
#pragma once

#include <stdint.h>

struct wall_text {
    char text[48];
};

/* What to add to a time of the project's clock to get microseconds since 1970, as of now. */
int64_t wall_offset_us(void);

/* 2026-12-20T07:30:00.123Z */
struct wall_text wall_format_utc(int64_t wall_us);

/* By a strftime `format` that ends in the seconds, to which it adds the milliseconds. */
struct wall_text wall_format_local(int64_t wall_us, const char *format);
