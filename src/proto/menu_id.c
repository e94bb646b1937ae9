#include "proto/menu_id.h"

#include <stdio.h>
#include <string.h>

#include "base/text.h"

#define DECIMALS_MAX 6

static bool parse(const char *id, uint32_t *menu, uint32_t *parameter)
{
    const size_t length = strcspn(id, ".");
    char digits[3];

    if (length >= sizeof digits || strlen(id + length) != strlen(".00"))
        return false;
    snprintf(digits, sizeof digits, "%.*s", (int)length, id);
    return text_to_uint(digits, 10, PARAM_NUMBER_MAX / 100, menu) &&
           text_to_uint(id + length + 1, 10, 99, parameter);
}

bool menu_id_identify(struct param *param, struct arena *arena, struct error *error)
{
    uint32_t menu;
    uint32_t parameter;

    if (!parse(param->id, &menu, &parameter))
        return error_set(error,
                         "\"%s\" is neither a known name nor MENU.PARAMETER, with a menu up to 91 "
                         "and two digits after the point",
                         param->id);
    if (menu == 0 && parameter == 0)
        return error_set(error, "0.00 has no address; parameter 00 of any other menu does its job");
    if (param->type == PARAM_UNTYPED)
        param->type = PARAM_INT32;
    if (param->type == PARAM_REAL || param->type == PARAM_FLOAT32 || param->type == PARAM_UINT32 ||
        param->decimals > DECIMALS_MAX)
        return error_set(
            error, "%s must be a flag, word, int16, uint16 or int32, with at most %d decimals",
            param->id, DECIMALS_MAX);
    param->location = 100 * menu + parameter;
    param->number = (uint16_t)param->location;
    param->id = arena_printf(arena, "%u.%02u", menu, parameter);
    param->alias = menu < 10 ? arena_printf(arena, "0%s", param->id) : NULL;
    return true;
}
