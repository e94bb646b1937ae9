#include "base/wall_time.h"

#include <stdio.h>

#include "base/clock.h"

int64_t wall_offset_us(void)
{
    struct timespec wall;

    clock_gettime(CLOCK_REALTIME, &wall);
    return wall.tv_sec * SECOND_US + wall.tv_nsec / 1000 - clock_now_us();
}

static struct wall_text format_parts(const struct tm *parts, int64_t wall_us, const char *format,
                                     const char *zone)
{
    struct wall_text wall;
    const size_t length = strftime(wall.text, sizeof wall.text, format, parts);

    snprintf(wall.text + length, sizeof wall.text - length, ".%03d%s",
             (int)(wall_us % SECOND_US / MS_US), zone);
    return wall;
}

struct wall_text wall_format_utc(int64_t wall_us)
{
    struct tm parts = {0};

    wall_us = later(0, wall_us); /* A clock that fell back to 1970 puts older events before it. */
    gmtime_r(&(time_t){(time_t)(wall_us / SECOND_US)}, &parts);
    return format_parts(&parts, wall_us, "%FT%T", "Z");
}

struct wall_text wall_format_local(int64_t wall_us, const char *format)
{
    struct tm parts = {0};

    wall_us = later(0, wall_us);
    localtime_r(&(time_t){(time_t)(wall_us / SECOND_US)}, &parts);
    return format_parts(&parts, wall_us, format, "");
}
