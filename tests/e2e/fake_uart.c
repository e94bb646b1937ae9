/*
 * Preloaded into the daemon, this makes a pty answer like a PC's 16550: it has the serial ioctls,
 * and passes error marks through as the test writes them. FF 00 P counts as a parity error.
 */
#include <asm/termbits.h>
#include <linux/serial.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

static int uart_fd = -1;
static int parity_errors;

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): glibc's are reserved. */
ssize_t read(int fd, void *buffer, size_t size)
{
    const ssize_t length = syscall(SYS_read, fd, buffer, size);

    for (ssize_t i = 0; fd == uart_fd && i + 3 <= length; i++)
        parity_errors += memcmp((char *)buffer + i, "\xFF\0P", 3) == 0;
    return length;
}

int ioctl(int fd, unsigned long request, ...)
{
    va_list arguments;

    va_start(arguments, request);
    void *argument = va_arg(arguments, void *);
    va_end(arguments);

    switch (request) {
    case TIOCGSERIAL:
        *(struct serial_struct *)argument =
            (struct serial_struct){.type = PORT_16550A, .baud_base = 115200};
        return 0;
    case TIOCSSERIAL:
        if (((struct serial_struct *)argument)->flags & ASYNC_LOW_LATENCY)
            fputs("fake_uart: low latency\n", stderr);
        return 0;
    case TIOCSRS485:
        if (((struct serial_rs485 *)argument)->flags == (SER_RS485_ENABLED | SER_RS485_RTS_ON_SEND))
            fputs("fake_uart: RS-485, RTS on send\n", stderr);
        return 0;
    case TIOCGICOUNT:
        *(struct serial_icounter_struct *)argument =
            (struct serial_icounter_struct){.parity = parity_errors};
        return 0;
    case TCSETS2:
        uart_fd = fd;
        ((struct termios2 *)argument)->c_iflag &= ~PARMRK;
        break;
    default:
        break;
    }
    return (int)syscall(SYS_ioctl, fd, request, argument);
}
