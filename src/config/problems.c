#include "config/problems.h"

#include <stdio.h>

#include "base/text.h"

static const char *keep(struct problems *problems, const char *text)
{
    char *copy = arena_printf(&problems->arena, "%s", text);

    text_make_printable(copy);
    return copy;
}

bool problems_add_list(struct problems *problems, struct origin origin, const char *format,
                       va_list arguments)
{
    char message[1024];

    problems->total++;
    if (problems->kept_count < PROBLEMS_KEPT_MAX) {
        vsnprintf(message, sizeof message, format, arguments);
        problems->kept[problems->kept_count++] = (struct problem){
            .origin = {keep(problems, origin.file), origin.line},
            .message = keep(problems, message),
        };
    }
    return false;
}

bool problems_add(struct problems *problems, struct origin origin, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    problems_add_list(problems, origin, format, arguments);
    va_end(arguments);
    return false;
}

const char *problems_describe(struct problems *problems, size_t index)
{
    const struct problem *problem = &problems->kept[index];

    if (problem->origin.line == 0)
        return arena_printf(&problems->arena, "%s: %s", problem->origin.file, problem->message);
    return arena_printf(&problems->arena, "%s:%u: %s", problem->origin.file, problem->origin.line,
                        problem->message);
}

void problems_release(struct problems *problems)
{
    arena_release(&problems->arena);
    *problems = (struct problems){0};
}
