#include "proto/hsl/drive_file.h"

#include <string.h>

#include "base/text.h"
#include "proto/hsl/dos_source.h"

#define LINE_NUMBER_MAX     65535
#define REGISTER_DIGITS_MAX 3

static const char digits[] = "0123456789";

struct statement {
    bool numbered; /* In column 1, and within range. */
    bool spaced;   /* The drive's download utility wants blanks between all four parts. */
    const char *target;
    const char *value; /* Empty if there is no = sign. */
};

/* A value may come before the assignment that maps its variable. */
struct constant {
    struct statement statement;
    struct origin origin;
    struct constant *next;
};

static struct statement split(char *line)
{
    char *number = dos_skip_blanks(line);
    char *number_end = number + strspn(number, digits);
    char *target = dos_skip_blanks(number_end);
    char *target_end = target + strcspn(target, " \t=");
    char *sign = dos_skip_blanks(target_end);
    char *value = *sign == '=' ? dos_skip_blanks(sign + 1) : sign + strlen(sign);
    struct statement statement = {
        .spaced = target > number_end && sign > target_end && value > sign + 1,
        .target = target,
        .value = value,
    };
    uint32_t line_number = 0;

    if (statement.spaced)
        *number_end = '\0';
    statement.numbered = text_to_uint(line, 10, LINE_NUMBER_MAX, &line_number) && line_number > 0;
    *target_end = '\0';
    return statement;
}

static bool check_syntax(const struct dos_source *source, const struct statement *statement)
{
    if (!*statement->value || !statement->spaced)
        return dos_source_fail(source, "an assignment is LINE-NUMBER REGISTER = VARIABLE, with "
                                       "blanks between all four");
    if (!statement->numbered)
        return dos_source_fail(source, "a line number from 1 to %d must begin in column 1",
                               LINE_NUMBER_MAX);
    if (!hsl_name_is_valid(statement->value))
        return dos_source_fail(source,
                               "error 087: \"%.40s\" is no variable's name, which has at most %d "
                               "characters, begins with a letter and ends in %% or @",
                               statement->value, HSL_NAME_MAX);
    return true;
}

static bool assign(const struct dos_source *source, const struct statement *statement,
                   enum hsl_section section, struct hsl_map *map)
{
    const char *field = statement->target + strlen(hsl_section_names[section]);
    const char *name = statement->value;
    uint32_t index;

    if (!check_syntax(source, statement))
        return false;
    if (*field != '_' || strlen(field + 1) > REGISTER_DIGITS_MAX ||
        !text_to_uint(field + 1, 10, UINT32_MAX, &index))
        return dos_source_fail(source, "error 238: %.40s must end in _ and one to three digits",
                               statement->target);
    if (index >= HSL_VARIABLES_MAX)
        return dos_source_fail(source, "error 239: %s is above the last register, %d",
                               statement->target, HSL_VARIABLES_MAX - 1);
    if ((name[strlen(name) - 1] == '@') != hsl_section_is_bool(section))
        return dos_source_fail(source, "error 234: %s and %s differ in type", statement->target,
                               name);

    struct hsl_variable *variable = &map->variables[section][index];
    const struct hsl_variable *twin = hsl_map_find(map, section, name);
    if (variable->name)
        return dos_source_fail(source, "error 235: %s is assigned already, to %s",
                               statement->target, variable->name);
    if (twin)
        return dos_source_fail(source, "error 236: %s is assigned already, to %s_%03u", name,
                               hsl_section_names[section], twin->index);
    variable->name = name;
    return true;
}

static bool read_assignment(const struct dos_source *source, const struct statement *statement,
                            struct hsl_map *map)
{
    for (enum hsl_section section = 0; section < HSL_SECTION_COUNT; section++) {
        const char *prefix = hsl_section_names[section];

        if (strncmp(statement->target, prefix, strlen(prefix)) == 0)
            return assign(source, statement, section, map);
    }
    return dos_source_fail(source,
                           "%.40s is not HSL_IN_INT_n, HSL_IN_BOOL_n, HSL_OUT_INT_n or "
                           "HSL_OUT_BOOL_n",
                           statement->target);
}

static bool check_section(const struct dos_source *source, const struct hsl_map *map,
                          enum hsl_section section)
{
    const size_t size = hsl_map_size(map, section);

    for (size_t i = size; i < HSL_VARIABLES_MAX; i++) {
        if (map->variables[section][i].name)
            return dos_source_fail(source, "%s_%03zu is missing; registers run from 0 with no gap",
                                   hsl_section_names[section], size);
    }
    return size >= HSL_VARIABLES_MIN ||
           dos_source_fail(source, "%s_%03zu is missing; the drive needs at least %d of each kind",
                           hsl_section_names[section], size, HSL_VARIABLES_MIN);
}

static bool parse_constant(const char *text, bool is_bool, uint16_t *word)
{
    struct decimal value;
    int64_t number = strcmp(text, "ON") == 0;
    const bool sound = is_bool ? number || strcmp(text, "OFF") == 0
                               : !strchr(text, '.') && decimal_parse(text, &value) &&
                                     decimal_to_int(value, INT16_MIN, INT16_MAX, &number);

    *word = (uint16_t)number;
    return sound;
}

/* A value in a form that the HSL manual does not show is left out, to be given in `inputs`. */
static bool apply_constant(const struct dos_source *source, const struct statement *statement,
                           struct hsl_map *map)
{
    const bool is_bool = strchr(statement->target, '@') != NULL;
    struct hsl_variable *variable =
        hsl_map_find(map, is_bool ? HSL_IN_BOOL : HSL_IN_INT, statement->target);
    uint16_t word;

    if (!variable || !parse_constant(statement->value, is_bool, &word))
        return true;
    if (variable->has_value && variable->value != word)
        return dos_source_fail(source, "%s is given another value later on", variable->name);
    variable->has_value = true;
    variable->value = word;
    return true;
}

static bool read_statements(struct dos_source *source, struct hsl_map *map,
                            struct constant **constants)
{
    bool sound = true;

    for (char *line; (line = dos_source_next(source));) {
        const struct statement statement = split(line);

        /* HSL_TIMEOUT_T% and its like are variables, not registers. */
        if (hsl_name_is_valid(statement.target)) {
            const struct constant constant = {statement, source->origin, *constants};

            *constants = arena_copy(source->reader->arena, &constant, sizeof constant);
        } else if (strncmp(statement.target, "HSL", strlen("HSL")) == 0) {
            sound &= read_assignment(source, &statement, map);
        }
    }
    return sound;
}

bool hsl_read_drive_file(struct reader *reader, const config_setting_t *node, const char *path,
                         struct hsl_map *map)
{
    struct dos_source source;
    struct constant *constants = NULL;
    bool sound = true;

    if (!dos_source_open(&source, reader, node, path) || !read_statements(&source, map, &constants))
        return false;
    source.origin.line = 0;
    for (enum hsl_section section = 0; section < HSL_SECTION_COUNT; section++)
        sound &= check_section(&source, map, section);
    for (const struct constant *constant = constants; constant; constant = constant->next) {
        source.origin = constant->origin;
        sound &= apply_constant(&source, &constant->statement, map);
    }
    return sound;
}
