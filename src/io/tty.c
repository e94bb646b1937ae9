#include "io/tty.h"

#include <asm/termbits.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/major.h>
#include <linux/serial.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

/* A receiver samples mid-bit, so both ends together may be off by about 5 % over a character. */
#define RATE_TOLERANCE_PERCENT 3

#define FORMAT_FLAGS (CSIZE | CSTOPB | PARENB | PARODD | CMSPAR)

static const char in_use[] = "in use by another program";

static bool is_pty(int fd)
{
    struct stat status;

    return fstat(fd, &status) == 0 && major(status.st_rdev) >= UNIX98_PTY_SLAVE_MAJOR &&
           major(status.st_rdev) < UNIX98_PTY_SLAVE_MAJOR + UNIX98_PTY_MAJOR_COUNT;
}

static bool claim(int fd, struct error *error)
{
    int exclusive = 0;

    if (!isatty(fd))
        return error_set(error, "not a serial port");

    /* Root's open() ignores TIOCEXCL, so look for ourselves. */
    ioctl(fd, TIOCGEXCL, &exclusive);
    if (exclusive || flock(fd, LOCK_EX | LOCK_NB) < 0)
        return error_set(error, "%s", in_use);
    return true;
}

static tcflag_t format_flags(struct serial_format format)
{
    const tcflag_t flags =
        (format.data_bits == 7 ? CS7 : CS8) | (format.stop_bits == 2 ? CSTOPB : 0);

    switch (format.parity) {
    case PARITY_EVEN:
        return flags | PARENB;
    case PARITY_ODD:
        return flags | PARENB | PARODD;
    case PARITY_MARK:
        return flags | PARENB | CMSPAR | PARODD;
    case PARITY_SPACE:
        return flags | PARENB | CMSPAR;
    case PARITY_NONE:
        break;
    }
    return flags;
}

/* The classic UARTs report the rate asked for, but run at the nearest whole division of a clock. */
static uint32_t true_rate(int fd, uint32_t reported)
{
    struct serial_struct uart = {0};

    if (reported == 0 || ioctl(fd, TIOCGSERIAL, &uart) < 0 || uart.type < PORT_8250 ||
        uart.type > PORT_16550A || uart.baud_base <= 0)
        return reported;

    const uint32_t divisor = ((uint32_t)uart.baud_base + reported / 2) / reported;
    return (uint32_t)uart.baud_base / (divisor ? divisor : 1);
}

static bool set_line(int fd, const struct serial_config *serial, struct error *error)
{
    const tcflag_t format = format_flags(serial->format);

    /* No flow control, since a checksum may be XOFF. Only INPCK marks framing errors. */
    struct termios2 settings = {
        .c_iflag = INPCK | PARMRK,
        .c_cflag = format | BOTHER | CREAD | CLOCAL,
        .c_cc = {[VMIN] = 1},
        .c_ispeed = serial->baud,
        .c_ospeed = serial->baud,
    };

    if (ioctl(fd, TCSETS2, &settings) < 0 || ioctl(fd, TCGETS2, &settings) < 0)
        return error_set(error, "cannot set the rate and format: %s", strerror(errno));

    /* Drivers substitute silently for what they lack. A pty has no format at all. */
    if ((settings.c_cflag & FORMAT_FLAGS) != format && !is_pty(fd))
        return error_set(error, "the port does not support the format %u%c%u",
                         serial->format.data_bits, serial->format.parity, serial->format.stop_bits);

    const uint32_t rate = true_rate(fd, settings.c_ospeed);
    if (llabs((long long)rate - serial->baud) * 100 >
        (long long)serial->baud * RATE_TOLERANCE_PERCENT)
        return error_set(error, "the port cannot make %u baud; its nearest is %u", serial->baud,
                         rate);
    return true;
}

/* Polarity and delays are the board's business: keep those that the kernel has. */
static bool enable_rs485(int fd, struct error *error)
{
    struct serial_rs485 rs485 = {0};

    ioctl(fd, TIOCGRS485, &rs485);
    rs485.flags |= SER_RS485_ENABLED;
    if (!(rs485.flags & SER_RS485_RTS_AFTER_SEND))
        rs485.flags |= SER_RS485_RTS_ON_SEND;
    if (ioctl(fd, TIOCSRS485, &rs485) < 0 || !(rs485.flags & SER_RS485_ENABLED))
        return error_set(error, "its driver has no RS-485 mode; "
                                "an adapter that switches by itself needs rs485 = false");
    return true;
}

/* FTDI adapters otherwise hold received bytes for 16 ms. Other drivers may refuse; no matter. */
static void ask_for_low_latency(int fd)
{
    struct serial_struct uart = {0};

    if (ioctl(fd, TIOCGSERIAL, &uart) == 0) {
        uart.flags |= (int)ASYNC_LOW_LATENCY;
        ioctl(fd, TIOCSSERIAL, &uart);
    }
}

int tty_open(const char *path, const struct serial_config *serial, struct error *error)
{
    const int fd = open(path, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);

    if (fd < 0) {
        error_set(error, "%s%s", errno == EBUSY ? in_use : strerror(errno),
                  errno == EACCES ? "; is the daemon's user in the device's group?" : "");
        return -1;
    }
    if (!claim(fd, error) || !set_line(fd, serial, error) ||
        (serial->rs485 && !enable_rs485(fd, error))) {
        close(fd);
        return -1;
    }

    /* On a pty this flag outlives a killed process, and would lock its successor out. */
    if (!is_pty(fd))
        ioctl(fd, TIOCEXCL);
    ask_for_low_latency(fd);
    ioctl(fd, TCFLSH, TCIOFLUSH);
    return fd;
}

void tty_release(int fd)
{
    ioctl(fd, TCFLSH, TCIOFLUSH);
    ioctl(fd, TIOCNXCL);
}

bool tty_read_error_counts(int fd, struct tty_error_counts *counts)
{
    struct serial_icounter_struct kernel = {0};

    if (ioctl(fd, TIOCGICOUNT, &kernel) < 0)
        return false;
    counts->parity = (uint32_t)kernel.parity;
    counts->overrun = (uint32_t)kernel.overrun + (uint32_t)kernel.buf_overrun;
    return true;
}
