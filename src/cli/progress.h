/* Long work: a bar on the terminal, and a Ctrl-C that waits for the end of the step in hand. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Draws nothing unless stderr is a terminal. */
void progress_show(const char *activity, size_t done, size_t total);

/* Call it before printing anything else. */
void progress_hide(void);

/* From here on, SIGINT, SIGTERM and SIGHUP wait. */
void interrupts_hold(void);
bool interrupt_is_waiting(void);

/* One that is waiting now ends the program, so that a calling script sees the signal. */
void interrupts_release(void);
