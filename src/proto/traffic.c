#include "proto/traffic.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void traffic_say(struct traffic_text *text, const char *format, ...)
{
    const size_t used = strlen(text->text);
    const size_t room = sizeof text->text - used;
    va_list arguments;

    va_start(arguments, format);
    if ((size_t)vsnprintf(text->text + used, room, format, arguments) >= room)
        memcpy(text->text + sizeof text->text - sizeof "...", "...", sizeof "...");
    va_end(arguments);
}
