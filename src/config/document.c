#include "config/document.h"

#include <string.h>

static struct origin line_origin(const struct prescanned *source, size_t line)
{
    if (line == 0)
        return (struct origin){source->origins[source->line_count - 1].file, 0};
    return source->origins[(line < source->line_count ? line : source->line_count) - 1];
}

static const char *explain(const char *libconfig_error)
{
    if (strstr(libconfig_error, "duplicate"))
        return "a setting is given twice";
    if (strstr(libconfig_error, "mismatched"))
        return "the items of a [ ] list must be of one kind: quote them all, or use ( )";
    return "syntax error: is a comma or = missing, or is a { } group in a [ ] list?";
}

static void report_syntax_error(const struct document *document, struct problems *problems)
{
    const size_t line = (size_t)config_error_line(&document->tree);
    const char *text = document->source.text;

    for (size_t i = 1; i < line && i < document->source.line_count; i++)
        text = strchr(text, '\n') + 1;
    text += strspn(text, " ");

    const size_t length = strcspn(text, "\n");
    problems_add(problems, line_origin(&document->source, line), "%s (at: %.*s)",
                 explain(config_error_text(&document->tree)), length < 100 ? (int)length : 100,
                 text);
}

const config_setting_t *document_open(struct document *document, const char *path,
                                      struct problems *problems)
{
    config_init(&document->tree);
    if (!prescan_file(path, &document->source, problems))
        return NULL;
    if (!config_read_string(&document->tree, document->source.text)) {
        report_syntax_error(document, problems);
        return NULL;
    }
    return config_root_setting(&document->tree);
}

void document_close(struct document *document)
{
    config_destroy(&document->tree);
    prescan_release(&document->source);
}

struct origin node_origin(const config_setting_t *node)
{
    const struct document *document = CONTAINER_OF(node->config, struct document, tree);

    return line_origin(&document->source, config_setting_source_line(node));
}
