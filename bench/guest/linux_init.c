/* Linux's first process: the loops of `measure`, over the private futex. With an argument, it only
 * says that it has started. */
#define _GNU_SOURCE

#include "door.h"

#include <errno.h>
#include <linux/futex.h>
#include <sched.h>
#include <stdio.h>
#include <sys/reboot.h>
#include <sys/syscall.h>
#include <termios.h>
#include <unistd.h>

/* Inline, as capOS's calls are, so that neither side pays for a C library. */
static inline int64_t futex(const uint32_t *word, int64_t operation, int64_t value)
{
    register int64_t timeout __asm__("r10") = 0;
    int64_t result = SYS_futex;
    __asm__ volatile("syscall"
                     : "+a"(result)
                     : "D"(word), "S"(operation), "d"(value), "r"(timeout)
                     : "rcx", "r11", "memory", "cc");
    return result;
}

static int64_t futex_wait(const uint32_t *word, uint32_t expected)
{
    return futex(word, FUTEX_WAIT_PRIVATE, expected);
}

static int64_t futex_wake(const uint32_t *word)
{
    return futex(word, FUTEX_WAKE_PRIVATE, 1);
}

/* By default a woken thread often preempts its waker, which then finds no need to sleep. Under
 * SCHED_FIFO every round trip has its two sleeps, as on capOS. */
static void measure(void)
{
    measure_door(&(struct door){"", -EAGAIN, futex_wait, futex_wake});
    if (sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){.sched_priority = 1}) == 0)
        measure_door(&(struct door){"fifo_", -EAGAIN, futex_wait, futex_wake});
}

static void flush(void)
{
    fflush(stdout);
    tcdrain(STDOUT_FILENO);
}

int main(int argc, char **argv)
{
    (void)argv;
    if (getpid() != 1) {
        fputs("linux-init turns the machine off, so it runs only as process 1\n", stderr);
        return 2;
    }
    /* The serial port's interrupts must not fall into the timed loops. */
    setvbuf(stdout, NULL, _IOFBF, BUFSIZ);
    puts("started");
    flush();
    if (argc == 1)
        measure();
    flush();
    return reboot(RB_POWER_OFF);
}
