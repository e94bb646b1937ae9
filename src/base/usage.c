#include "base/usage.h"

#include <errno.h>
#include <getopt.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "base/text.h"

enum exit_status complain(enum exit_status status, const char *format, ...)
{
    char message[1024];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    text_make_printable(message);
    fprintf(stderr, "%s: %s\n", program_invocation_short_name, message);
    return status;
}

enum exit_status complain_of_option(int option, char *const arguments[])
{
    const char *given = arguments[optind - 1];

    if (option == ':')
        return complain(EXIT_BAD_INPUT, "%s needs a value; see --help", given);
    if (optopt && strncmp(given, "--", 2) != 0)
        return complain(EXIT_BAD_INPUT, "unknown option -%c; see --help", optopt);
    return complain(EXIT_BAD_INPUT, "unknown option %s; see --help", given);
}

enum exit_status print_version(void)
{
    printf("%s (%s) %s\n", program_invocation_short_name, PACKAGE_NAME, PACKAGE_VERSION);
    return EXIT_DONE;
}

enum exit_status finish_output(enum exit_status status)
{
    if ((fflush(stdout) != 0 || ferror(stdout)) && status == EXIT_DONE)
        return complain(EXIT_REFUSED, "cannot write the output: %s", strerror(errno));
    return status;
}
