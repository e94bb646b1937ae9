#include "unidrive_rig.h"

const char *unidrive_line(const char *protocol, size_t count, const char *bus_settings,
                          const char *drop_settings)
{
    static char text[8192];
    FILE *file = must_have(fmemopen(text, sizeof text, "w"));

    fprintf(file,
            "buses = ({ name = \"line\"; protocol = \"%s\"; device = \"tty\"; baud = 19200; %s "
            "drops = (",
            protocol, bus_settings);
    for (size_t i = 0; i < count; i++)
        fprintf(file,
                "{ name = \"d%zu\"; profile = \"unidrive-sp\"; address = %zu; unit = %zu; %s },", i,
                11 + i, 1 + i, drop_settings);
    fprintf(file, "); });");
    fclose(file);
    return text;
}

void unidrive_start(const char *protocol, size_t count, const char *bus_settings,
                    const char *drop_settings)
{
    rig_start(unidrive_line(protocol, count, bus_settings, drop_settings));
    rig_run_ms(1000);
}
