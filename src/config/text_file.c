#include "config/text_file.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"

#define DOS_END_OF_FILE '\x1A'

static const char utf8_mark[] = "\xEF\xBB\xBF";

/* Without a mark, the zero half of the first character gives UTF-16 away. */
static const char *wide_encoding(const char *bytes, size_t length)
{
    if (length >= 4 && memcmp(bytes, "\xFF\xFE\0\0", 4) == 0)
        return "UTF-32LE";
    if (length >= 4 && memcmp(bytes, "\0\0\xFE\xFF", 4) == 0)
        return "UTF-32BE";
    if (length >= 2 && (memcmp(bytes, "\xFF\xFE", 2) == 0 || (bytes[0] && !bytes[1])))
        return "UTF-16LE";
    if (length >= 2 && (memcmp(bytes, "\xFE\xFF", 2) == 0 || (!bytes[0] && bytes[1])))
        return "UTF-16BE";
    return NULL;
}

/* `text` has room for twice `*length`, which becomes the length of the result. */
static bool convert(const char *encoding, const char *bytes, size_t *length, char *text,
                    struct error *error)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    char *input = (char *)bytes; /* iconv does not write to it. */
    char *output = text;
    size_t room = 2 * *length;

    if ((intptr_t)converter == -1)
        return error_set(error, "cannot convert %s; save the file as UTF-8", encoding);

    const size_t status = iconv(converter, &input, length, &output, &room);
    iconv_close(converter);
    *length = (size_t)(output - text);
    return status != (size_t)-1 || error_set(error, "damaged %s text", encoding);
}

/* `text` has room for two more bytes. */
static void normalise_lines(char *text, size_t length)
{
    size_t out = 0;

    while (length > 0 && text[length - 1] == DOS_END_OF_FILE)
        length--;
    text[length] = '\0';
    for (size_t in = 0; in < length; in++) {
        /* Joining files leaves marks at the start of later lines too. */
        if ((out == 0 || text[out - 1] == '\n') && strncmp(text + in, utf8_mark, 3) == 0)
            in += 2;
        else if (text[in] != '\r')
            text[out++] = text[in];
        else if (text[in + 1] != '\n')
            text[out++] = '\n';
    }
    if (out == 0 || text[out - 1] != '\n')
        text[out++] = '\n';
    text[out] = '\0';
}

char *text_file_decode(const char *bytes, size_t length, struct error *error)
{
    const char *encoding = wide_encoding(bytes, length);
    char *text = must_alloc(length + 1, 2);
    bool sound = true;

    if (encoding)
        sound = convert(encoding, bytes, &length, text, error);
    else
        memcpy(text, bytes, length);
    if (sound && memchr(text, '\0', length))
        sound = error_set(error, "not a text file: it holds a NUL byte");
    if (!sound) {
        free(text);
        return NULL;
    }
    normalise_lines(text, length);
    return text;
}

static char *read_open_file(int fd, struct error *error)
{
    struct stat status;

    if (fstat(fd, &status) < 0 || !S_ISREG(status.st_mode)) {
        error_set(error, "not a regular file");
        return NULL;
    }
    if ((uint64_t)status.st_size > TEXT_FILE_MAX) {
        error_set(error, "larger than the limit of %zu MiB", TEXT_FILE_MAX >> 20);
        return NULL;
    }

    char *bytes = must_alloc((size_t)status.st_size, 1);
    const ssize_t length = read(fd, bytes, (size_t)status.st_size);
    char *text = NULL;
    if (length == status.st_size)
        text = text_file_decode(bytes, (size_t)length, error);
    else
        error_set(error, "%s", length < 0 ? strerror(errno) : "it changed while it was read");
    free(bytes);
    return text;
}

char *text_file_read(const char *path, struct error *error)
{
    /* O_NONBLOCK, or a FIFO given by mistake would hang the open. */
    const int fd = open(path, O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);

    if (fd < 0) {
        error_set(error, "%s", strerror(errno));
        return NULL;
    }

    char *text = read_open_file(fd, error);
    close(fd);
    return text;
}
