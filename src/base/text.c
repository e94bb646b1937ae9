#include "base/text.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#define COMPARED_MAX 64

size_t text_decode_utf8(const char *text, uint32_t *code_point)
{
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    const uint8_t *bytes = (const uint8_t *)text;

    *code_point = bytes[0];
    if (bytes[0] < 0x80)
        return 1;
    if (bytes[0] < 0xC0 || bytes[0] > 0xF4)
        return 0;

    const size_t length = bytes[0] >= 0xF0 ? 4 : bytes[0] >= 0xE0 ? 3 : 2;
    uint32_t point = bytes[0] & (0x7FU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xC0) != 0x80)
            return 0;
        point = point << 6 | (bytes[i] & 0x3FU);
    }
    if (point < smallest[length] || point > 0x10FFFF || (point >= 0xD800 && point <= 0xDFFF))
        return 0;
    *code_point = point;
    return length;
}

static size_t printable_prefix(const char *text)
{
    for (size_t at = 0;;) {
        uint32_t point;
        const size_t length = text_decode_utf8(text + at, &point);
        const bool control = point < 0x20 || (point >= 0x7F && point < 0xA0);
        const bool reorders =
            (point >= 0x2028 && point <= 0x202E) || (point >= 0x2066 && point <= 0x2069);

        if (length == 0 || control || reorders)
            return at;
        at += length;
    }
}

bool text_is_printable(const char *text)
{
    return text[printable_prefix(text)] == '\0';
}

void text_make_printable(char *text)
{
    while (*(text += printable_prefix(text)))
        *text = '?';
}

char *text_trim(char *text)
{
    size_t length = strlen(text);

    while (length > 0 && text[length - 1] == ' ')
        text[--length] = '\0';
    return text + strspn(text, " ");
}

bool text_to_uint(const char *text, uint32_t base, uint32_t max, uint32_t *number)
{
    static const char digits[] = "0123456789abcdef";
    uint64_t total = 0;

    do {
        const char *digit = memchr(digits, tolower((unsigned char)*text), base);

        if (!digit)
            return false;
        total = total * base + (uint64_t)(digit - digits);
        if (total > max)
            return false;
    } while (*++text);
    *number = (uint32_t)total;
    return true;
}

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

/* Levenshtein's, ignoring letter case. */
static size_t edit_distance(const char *a, const char *b)
{
    const size_t a_length = strnlen(a, COMPARED_MAX);
    const size_t b_length = strnlen(b, COMPARED_MAX);
    size_t row[COMPARED_MAX + 1] = {0};

    for (size_t j = 0; j <= b_length; j++)
        row[j] = j;
    for (size_t i = 0; i < a_length; i++) {
        size_t diagonal = row[0]++;

        for (size_t j = 0; j < b_length; j++) {
            const bool same = tolower((unsigned char)a[i]) == tolower((unsigned char)b[j]);
            const size_t substituted = diagonal + (same ? 0 : 1);

            diagonal = row[j + 1];
            row[j + 1] = smaller(substituted, smaller(row[j], row[j + 1]) + 1);
        }
    }
    return row[b_length];
}

void suggestion_offer(struct suggestion *suggestion, const char *word)
{
    const bool is_part = strlen(suggestion->typed) >= 3 && strcasestr(word, suggestion->typed);
    const size_t distance = smaller(edit_distance(suggestion->typed, word), is_part ? 2 : SIZE_MAX);
    const size_t slips = strlen(word) < 9 ? smaller(2, (strlen(word) + 1) / 2) : strlen(word) / 3;
    const bool close = distance <= slips || strcasestr(suggestion->typed, word);

    if (close && (!suggestion->best || distance < suggestion->distance)) {
        suggestion->best = word;
        suggestion->distance = distance;
    }
}

const char *suggestion_phrase(struct suggestion *suggestion)
{
    if (!suggestion->best)
        return "";
    snprintf(suggestion->phrase, sizeof suggestion->phrase, "; did you mean \"%s\"?",
             suggestion->best);
    return suggestion->phrase;
}
