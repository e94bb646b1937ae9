/* Declares fuzz targets. All are in one program, and each registers itself. */
#pragma once

#include <check.h>

#include "../unit/rig.h"

/* What is left of libFuzzer's input. */
struct input {
    const uint8_t *bytes;
    size_t length;
};

typedef void fuzz_function(struct input input);

void fuzz_register(const char *name, fuzz_function *run);

#define FUZZ_TARGET(name)                                                                          \
    static fuzz_function fuzz_##name;                                                              \
    __attribute__((constructor)) static void register_##name(void)                                 \
    {                                                                                              \
        fuzz_register(#name, fuzz_##name);                                                         \
    }                                                                                              \
    static void fuzz_##name(struct input input)

/* Puts the rig at its beginning, so that no input depends on those before it. */
void fuzz_start_rig(const char *config);

/* Takes `length` bytes, or as many as are left. */
static inline struct input input_take(struct input *input, size_t length)
{
    const struct input part = {input->bytes, length < input->length ? length : input->length};

    input->bytes += part.length;
    input->length -= part.length;
    return part;
}

/* Takes all up to the mark, and passes over the mark. */
static inline struct input input_take_until(struct input *input, char mark)
{
    const uint8_t *end = memchr(input->bytes, mark, input->length);
    const struct input part = input_take(input, end ? (size_t)(end - input->bytes) : SIZE_MAX);

    input_take(input, 1);
    return part;
}

/* Zero once the input is used up. */
static inline uint8_t input_byte(struct input *input)
{
    return input->length > 0 ? *input_take(input, 1).bytes : 0;
}

static inline uint16_t input_word(struct input *input)
{
    const uint8_t high = input_byte(input);

    return (uint16_t)(high << 8 | input_byte(input));
}
