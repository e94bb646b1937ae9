/* Text that came from a user: checking it, showing it safely, guessing what it meant. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Bytes in the UTF-8 character at `text`, or 0 if it is malformed. */
size_t text_decode_utf8(const char *text, uint32_t *code_point);

/* Printable text is UTF-8 that can neither steer a terminal nor forge a log line. */
bool text_is_printable(const char *text);

/* Overwrites all that is not printable with '?'. */
void text_make_printable(char *text);

/* Cuts the spaces off its end, and returns where it begins without them. */
char *text_trim(char *text);

/* Digits of `base` only: no sign, space or prefix. */
bool text_to_uint(const char *text, uint32_t base, uint32_t max, uint32_t *number);

/* Finds the valid word nearest to a misspelt one. Set `typed`, then offer each valid word. */
struct suggestion {
    const char *typed;
    const char *best;
    size_t distance;
    char phrase[96];
};

void suggestion_offer(struct suggestion *suggestion, const char *word);

/* `; did you mean "word"?`, or nothing if no word came close. */
const char *suggestion_phrase(struct suggestion *suggestion);
