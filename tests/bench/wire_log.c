/*
 * Preloaded into the daemon, this notes each read and write in the file WIRE_LOG, so that no figure
 * rests on the daemon's own bookkeeping. Clients are served by recv and send, and so are left out.
 */
#include <fcntl.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>

#include "common.h"

#define ENTRIES_MAX 2000000

/* As wire_log.py unpacks it. */
struct entry {
    int64_t time_ns;
    int32_t fd;
    uint16_t length;
    bool is_write;
    uint8_t head[17];
};

static struct wire_log {
    _Atomic uint64_t count;
    struct entry entries[ENTRIES_MAX];
} * wire_log;

__attribute__((constructor)) static void open_log(void)
{
    const char *path = getenv("WIRE_LOG");
    const int fd = must(open(path ? path : "", O_RDWR | O_CREAT | O_TRUNC, 0600), "WIRE_LOG");

    must(ftruncate(fd, sizeof *wire_log), "ftruncate");
    wire_log = mmap(NULL, sizeof *wire_log, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    must(wire_log == MAP_FAILED ? -1 : close(fd), "mmap");
}

static ssize_t note(int64_t time_ns, int fd, bool is_write, const void *bytes, ssize_t length)
{
    if (!wire_log || length <= 0 || wire_log->count >= ENTRIES_MAX)
        return length;

    struct entry *entry = &wire_log->entries[wire_log->count++ % ENTRIES_MAX];
    *entry = (struct entry){time_ns, fd, (uint16_t)length, is_write};
    memcpy(entry->head, bytes,
           (size_t)length < sizeof entry->head ? (size_t)length : sizeof entry->head);
    return length;
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */

ssize_t read(int fd, void *bytes, size_t size)
{
    const ssize_t length = syscall(SYS_read, fd, bytes, size);

    return note(now_ns(), fd, false, bytes, length);
}

ssize_t write(int fd, const void *bytes, size_t size)
{
    const int64_t time_ns = now_ns();

    return note(time_ns, fd, true, bytes, syscall(SYS_write, fd, bytes, size));
}

/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
