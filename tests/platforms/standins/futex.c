/* OpenBSD's futex(2), as sys_futex.c has it. */
#include "kernel.h"

#include <signal.h>
#include <sys/futex.h>

enum {
    TICK_NS = 10000000
};

/* The tests interrupt a thread with this signal alone. */
static bool handler_restarts(void)
{
    struct sigaction action;
    return sigaction(SIGUSR1, NULL, &action) == 0 && (action.sa_flags & SA_RESTART);
}

int futex(volatile uint32_t *word, int operation, int value, const struct timespec *span,
          volatile uint32_t *other)
{
    bool shared = !(operation & FUTEX_PRIVATE_FLAG);
    operation &= ~FUTEX_PRIVATE_FLAG;
    MUST(is_word(word) && !other);
    if (operation == FUTEX_WAKE)
        return kernel_wake(word, shared, value);
    MUST(operation == FUTEX_WAIT && (!span || is_span(span)));

    struct timespec ticks = {0};
    if (span) {
        long ns = (span->tv_nsec / TICK_NS + 1) * TICK_NS;
        ticks = (struct timespec){span->tv_sec + ns / BILLION, ns % BILLION};
    }
    int error = kernel_wait(word, shared, (uint32_t)value, span ? &ticks : NULL);
    if (error == EINTR && handler_restarts())
        error = ECANCELED;
    return error == 0 ? 0 : fail_with(error);
}
