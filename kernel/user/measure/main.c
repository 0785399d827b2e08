/* measure: what the kernel's ways to block and wake cost, from user space. */
#include "figures.h"

#include <stdio.h>
#include <string.h>

static const char help[] =
    "usage: measure\n"
    "\n"
    "Prints one NAME=VALUE line for each figure. A value is a median, in TSC ticks. With\n"
    "`capos-boot --icount` and one CPU, a tick is an instruction.\n"
    "\n"
    "  failed_wait              a park, through the ring, that finds another value\n"
    "  empty_wake               an unpark that finds no waiter\n"
    "  round_trip               two threads wake each other: two unparks and two parks\n"
    "  wait_to_block            from the start of a park until the thread is asleep\n"
    "  wake_to_runnable         an unpark that finds a waiter\n"
    "  wake_to_resume           from the start of that unpark until the waiter runs\n"
    "  futex_*                  the first three, through the Futex call\n"
    "  signal_to_resume         from the start of a Signal until Wait has returned\n"
    "  notification_round_trip  two Signals and two Waits\n"
    "  call_round_trip          a Call and its ReplyRecv\n"
    "  interrupt_to_driver      from raising an edu device's interrupt until Wait has returned\n";

static uint32_t space;

static int64_t ring_wait(const uint32_t *word, uint32_t expected)
{
    return cap_park(space, word, expected, CAP_FOREVER);
}

static int64_t ring_wake(const uint32_t *word)
{
    return cap_unpark(space, word, 1);
}

static int64_t futex_wait(const uint32_t *word, uint32_t expected)
{
    return cap_futex(space, CAP_FUTEX_WAIT, word, expected, 0);
}

static int64_t futex_wake(const uint32_t *word)
{
    return cap_futex(space, CAP_FUTEX_WAKE, word, 1, 0);
}

static int answer_option(const char *option)
{
    if (strcmp(option, "--help") == 0 || strcmp(option, "-h") == 0)
        return fputs(help, stdout) < 0;
    if (strcmp(option, "--version") == 0)
        return puts("measure (libpark " PARK_VERSION ")") < 0;
    fprintf(stderr, "measure: unknown argument '%s'; see --help\n", option);
    return 2;
}

int main(int argc, char **argv)
{
    static const struct door ring = {"", CAP_PARK_VALUE_MISMATCH, ring_wait, ring_wake};
    static const struct door futex = {"futex_", CAP_PARK_VALUE_MISMATCH, futex_wait, futex_wake};
    if (argc > 1)
        return answer_option(argv[1]);
    space = cap_find_type(CAP_TYPE_PARK_SPACE);
    if (space == CAP_NONE)
        give_up("cannot park", "this process holds no ParkSpace");

    measure_door(&ring);
    measure_park_steps(&ring);
    measure_door(&futex);
    measure_signal_to_resume();
    measure_notification_round_trip();
    measure_call_round_trip();
    measure_interrupt_to_driver();
    return ferror(stdout);
}
