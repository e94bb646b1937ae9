/* drivectl download */
#include "cli/commands.h"

static void print_confirmation(const json_t *rows)
{
    printf("%s: the drive has taken its off-line values, and is back on-line\n",
           json_text_of(json_array_get(rows, 0), "drop"));
}

enum exit_status command_download(const struct invocation *invocation)
{
    json_t *request = json_pack("{ss ss}", "method", "download", "drop", invocation->words[0]);
    const enum exit_status status = session_call(invocation->session, request, invocation->rows);

    if (status == EXIT_DONE)
        session_print(invocation->session, invocation->rows, print_confirmation);
    return status;
}
