#include "scada/map.h"

struct search {
    const struct drop_config *drop;
    uint32_t first;
    uint32_t end;
    struct field *fields;
    size_t count;
};

static struct field view_field(const struct param *param, uint32_t view, size_t index)
{
    struct field field = {
        .address = (uint16_t)(view + (view ? 2U : 1U) * param->number),
        .index = (uint16_t)index,
        .encoding = param_is_unsigned(param) ? ENCODING_UINT16 : ENCODING_INT16,
        .scale = param_scale(param),
    };

    if (view == INT32_VIEW_FIRST)
        field.encoding = param->type == PARAM_UINT32 ? ENCODING_UINT32 : ENCODING_INT32;
    if (view == FLOAT_VIEW_FIRST) {
        field.encoding = ENCODING_FLOAT32;
        field.scale = (struct decimal){1, 0};
    }
    return field;
}

/* `view` is the view's first address. */
static void search_view(struct search *search, uint32_t view)
{
    const struct param_table *params = &search->drop->params;
    const uint32_t width = view ? 2 : 1;
    const uint32_t number = search->first > view ? (search->first - view) / width : 0;

    if (search->end <= view || number > PARAM_NUMBER_MAX)
        return;
    for (size_t i = param_table_seek(params, number);
         i < params->count && view + width * params->items[i]->number < search->end; i++)
        search->fields[search->count++] = view_field(params->items[i], view, i);
}

static void search_user_map(struct search *search)
{
    const struct user_map *map = &search->drop->map;

    for (size_t i = 0; i < map->count && map->items[i].address < search->end; i++) {
        if ((uint32_t)map->items[i].address + encoding_width(map->items[i].encoding) >
            search->first)
            search->fields[search->count++] = map->items[i];
    }
}

size_t map_find_fields(const struct drop_config *drop, struct range range,
                       struct field fields[RANGE_WORDS_MAX])
{
    struct search search = {drop, range.address, (uint32_t)range.address + range.count, fields, 0};

    search_view(&search, 0);
    search_user_map(&search);
    search_view(&search, FLOAT_VIEW_FIRST);
    search_view(&search, INT32_VIEW_FIRST);
    return search.count;
}

struct range map_words_of_bits(struct range bits)
{
    const int first = bits.address / BITS_PER_WORD;
    const int last = (bits.address + bits.count - 1) / BITS_PER_WORD;

    return (struct range){(uint16_t)first, (uint16_t)(last - first + 1)};
}
