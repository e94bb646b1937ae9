#include "cli/progress.h"

#include <signal.h>
#include <stdio.h>
#include <unistd.h>

#include "base/macros.h"

static const int interrupts[] = {SIGINT, SIGTERM, SIGHUP};

static int drawn_width;

void progress_show(const char *activity, size_t done, size_t total)
{
    static const char bar[] = "##############################";
    const size_t width = sizeof bar - 1;

    if (total == 0 || !isatty(STDERR_FILENO))
        return;
    fflush(stdout);
    drawn_width = fprintf(stderr, "\r%s [%-*.*s] %zu/%zu", activity, (int)width,
                          (int)(width * done / total), bar, done, total);
}

void progress_hide(void)
{
    /* The terminal may have echoed a ^C after the bar. */
    if (drawn_width > 0)
        fprintf(stderr, "\r%*s\r", drawn_width + 2, "");
    drawn_width = 0;
}

/* Those that are ignored, as under nohup, stay so. */
static void mask_interrupts(int how)
{
    sigset_t set;
    struct sigaction action;

    sigemptyset(&set);
    for (size_t i = 0; i < COUNT_OF(interrupts); i++) {
        if (sigaction(interrupts[i], NULL, &action) == 0 && action.sa_handler != SIG_IGN)
            sigaddset(&set, interrupts[i]);
    }
    sigprocmask(how, &set, NULL);
}

void interrupts_hold(void)
{
    mask_interrupts(SIG_BLOCK);
}

bool interrupt_is_waiting(void)
{
    sigset_t waiting;

    sigpending(&waiting);
    for (size_t i = 0; i < COUNT_OF(interrupts); i++) {
        if (sigismember(&waiting, interrupts[i]))
            return true;
    }
    return false;
}

void interrupts_release(void)
{
    fflush(stdout);
    mask_interrupts(SIG_UNBLOCK);
}
