#include "io/capture_files.h"

#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/text.h"
#include "base/wall_time.h"

#define SUFFIX         ".jsonl"
#define NUMBER_MAX     999999999
#define DIRECTORY_MODE 0750
#define LINE_LIMIT     16384

/* One drop's directory. */
struct shelf {
    struct arena arena;
    const char *directory;
    uint32_t *numbers; /* Ascending. */
    size_t count;
};

static uint32_t number_of(const char *file_name)
{
    const size_t length = strcspn(file_name, ".");
    char digits[16];
    uint32_t number;

    snprintf(digits, sizeof digits, "%.*s", (int)length, file_name);
    return *digits != '0' && strcmp(file_name + length, SUFFIX) == 0 &&
                   text_to_uint(digits, 10, NUMBER_MAX, &number)
               ? number
               : 0;
}

static int is_capture(const struct dirent *entry)
{
    return number_of(entry->d_name) != 0;
}

/* Release its arena even if this fails. A directory that is not there yet is an empty one. */
static bool shelf_open(struct shelf *shelf, const char *state_dir, const char *drop,
                       struct error *error)
{
    struct dirent **entries = NULL;

    *shelf = (struct shelf){0};
    shelf->directory = arena_printf(&shelf->arena, "%s/captures/%s", state_dir, drop);

    const int count = scandir(shelf->directory, &entries, is_capture, versionsort);
    if (count < 0)
        return errno == ENOENT ||
               error_set(error, "cannot read %s: %s", shelf->directory, strerror(errno));
    shelf->count = (size_t)count;
    shelf->numbers = arena_alloc(&shelf->arena, shelf->count, sizeof *shelf->numbers);
    for (size_t i = 0; i < shelf->count; i++) {
        shelf->numbers[i] = number_of(entries[i]->d_name);
        free(entries[i]);
    }
    free(entries);
    return true;
}

static uint32_t shelf_newest(const struct shelf *shelf)
{
    return shelf->count ? shelf->numbers[shelf->count - 1] : 0;
}

static const char *shelf_path(struct shelf *shelf, uint32_t number)
{
    return arena_printf(&shelf->arena, "%s/%u" SUFFIX, shelf->directory, number);
}

static bool shelf_make_directories(struct shelf *shelf, const char *state_dir, struct error *error)
{
    const char *const levels[] = {state_dir, arena_printf(&shelf->arena, "%s/captures", state_dir),
                                  shelf->directory};

    for (size_t i = 0; i < COUNT_OF(levels); i++) {
        if (mkdir(levels[i], DIRECTORY_MODE) < 0 && errno != EEXIST)
            return error_set(error, "cannot make %s: %s", levels[i], strerror(errno));
    }
    return true;
}

static void write_header(FILE *file, const struct capture *capture, int64_t trigger_wall_us)
{
    json_t *channels = json_array();

    for (size_t i = 0; i < capture->channel_count; i++) {
        const struct capture_channel *channel = &capture->channels[i];

        json_array_append_new(channels, json_pack("{so so so}", "id", json_printable(channel->id),
                                                  "name", json_printable(channel->name), "unit",
                                                  json_printable(channel->unit)));
    }

    json_t *header = json_pack(
        "{si ss ss sI so si si si sb so}", "version", CAPTURE_VERSION, "drop", capture->drop,
        "time", wall_format_utc(trigger_wall_us).text, "time_us", (json_int_t)trigger_wall_us,
        "cause", json_printable(capture->cause.text), "every_ms", (int)capture->every_ms, "count",
        (int)capture->sample_count, "pre_trigger", (int)capture->pre_trigger, "cut_short",
        capture->cut_short, "channels", channels);
    json_dumpf(header, file, JSON_LINE);
    fputc('\n', file);
    json_decref(header);
}

static void write_sample(FILE *file, const double *values, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        fputc(i == 0 ? '[' : ',', file);
        if (isfinite(values[i]))
            fprintf(file, "%.15g", values[i]);
        else
            fputs("null", file);
    }
    fputs("]\n", file);
}

static bool write_file(const char *path, const struct capture *capture, int64_t trigger_wall_us)
{
    FILE *file = fopen(path, "we");

    if (!file)
        return false;
    write_header(file, capture, trigger_wall_us);
    for (size_t i = 0; i < capture->sample_count; i++)
        write_sample(file, &capture->values[i * capture->channel_count], capture->channel_count);

    const bool written = fflush(file) == 0 && !ferror(file) && fsync(fileno(file)) == 0;
    return fclose(file) == 0 && written;
}

static uint32_t shelf_add(struct shelf *shelf, const struct capture *capture,
                          int64_t trigger_wall_us, struct error *error)
{
    const char *draft = arena_printf(&shelf->arena, "%s/draft", shelf->directory);
    const uint32_t number = shelf_newest(shelf) + 1;

    if (!write_file(draft, capture, trigger_wall_us) ||
        rename(draft, shelf_path(shelf, number)) < 0) {
        error_set(error, "cannot write in %s: %s", shelf->directory, strerror(errno));
        unlink(draft);
        return 0;
    }
    for (size_t i = 0; i + capture->keep <= shelf->count; i++)
        unlink(shelf_path(shelf, shelf->numbers[i]));
    return number;
}

uint32_t capture_files_save(const char *state_dir, const struct capture *capture,
                            int64_t trigger_wall_us, struct error *error)
{
    struct shelf shelf;
    uint32_t number = 0;

    if (shelf_open(&shelf, state_dir, capture->drop, error) &&
        shelf_make_directories(&shelf, state_dir, error))
        number = shelf_add(&shelf, capture, trigger_wall_us, error);
    arena_release(&shelf.arena);
    return number;
}

/* A line without its end may have lost digits, so it does not count. */
static json_t *read_line(FILE *file)
{
    char line[LINE_LIMIT];

    return fgets(line, sizeof line, file) && strchr(line, '\n') ? json_loads(line, 0, NULL) : NULL;
}

static json_int_t integer_of(const json_t *header, const char *key)
{
    return json_integer_value(json_object_get(header, key));
}

static size_t channel_count_of(const json_t *header)
{
    return json_array_size(json_object_get(header, "channels"));
}

static bool check_header(const json_t *header, struct error *error)
{
    const json_int_t count = integer_of(header, "count");
    const json_int_t pre_trigger = integer_of(header, "pre_trigger");
    const json_int_t every_ms = integer_of(header, "every_ms");
    const json_int_t time_us = integer_of(header, "time_us");

    if (integer_of(header, "version") > CAPTURE_VERSION)
        return error_set(error, "it was written by a later release");
    return (integer_of(header, "version") > 0 && count > 0 && count <= RECORDER_SAMPLES_MAX &&
            pre_trigger >= 0 && pre_trigger <= count && every_ms > 0 && every_ms <= INT_MAX &&
            time_us >= 0 && time_us < INT64_MAX / 2 && channel_count_of(header) > 0 &&
            channel_count_of(header) <= RECORDER_CHANNELS_MAX) ||
           error_set(error, "its header is damaged");
}

static bool is_sample(const json_t *sample, size_t channel_count)
{
    for (size_t i = 0; i < channel_count; i++) {
        if (!json_is_number(json_array_get(sample, i)) && !json_is_null(json_array_get(sample, i)))
            return false;
    }
    return json_array_size(sample) == channel_count;
}

static bool read_page(FILE *file, json_t *header, size_t from, struct error *error)
{
    json_t *samples = json_array();

    json_object_set_new(header, "samples", samples);
    for (size_t i = 0; i < (size_t)integer_of(header, "count") && i < from + CAPTURE_PAGE; i++) {
        json_t *sample = read_line(file);
        const bool sound = is_sample(sample, channel_count_of(header));

        if (sound && i >= from)
            json_array_append(samples, sample);
        json_decref(sample);
        if (!sound)
            return error_set(error, "line %zu is damaged or missing", i + 2);
    }
    return true;
}

/* Without `from`, only its header. */
static json_t *shelf_read(struct shelf *shelf, uint32_t number, const size_t *from,
                          struct error *error)
{
    FILE *file = fopen(shelf_path(shelf, number), "re");
    struct error cause;

    if (!file) {
        error_set(error, "capture %u: %s", number,
                  errno == ENOENT ? "there is none of that number" : strerror(errno));
        return NULL;
    }

    json_t *header = read_line(file);
    const bool sound =
        check_header(header, &cause) && (!from || read_page(file, header, *from, &cause));
    fclose(file);
    if (!sound) {
        error_set(error, "capture %u: %.200s", number, cause.text);
        json_decref(header);
        return NULL;
    }
    json_object_set_new(header, "number", json_integer(number));
    return header;
}

json_t *capture_files_list(const char *state_dir, const char *drop, struct error *error)
{
    struct shelf shelf;
    json_t *rows = shelf_open(&shelf, state_dir, drop, error) ? json_array() : NULL;

    for (size_t i = 0; i < shelf.count; i++) {
        json_t *row = shelf_read(&shelf, shelf.numbers[i], NULL, error);

        if (!row)
            row = json_pack("{ss si so}", "drop", drop, "number", (int)shelf.numbers[i], "error",
                            json_printable(error->text));
        json_array_append_new(rows, row);
    }
    arena_release(&shelf.arena);
    return rows;
}

json_t *capture_files_load(const char *state_dir, const char *drop, uint32_t number, size_t from,
                           struct error *error)
{
    struct shelf shelf;
    json_t *row = NULL;

    if (shelf_open(&shelf, state_dir, drop, error) &&
        (shelf.count > 0 || error_set(error, "there are no captures yet")))
        row = shelf_read(&shelf, number ? number : shelf_newest(&shelf), &from, error);
    arena_release(&shelf.arena);
    return row ? json_pack("[o]", row) : NULL;
}
