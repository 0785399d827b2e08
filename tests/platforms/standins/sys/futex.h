/* The part of OpenBSD's header that libpark uses. */
#ifndef STANDINS_SYS_FUTEX_H
#define STANDINS_SYS_FUTEX_H

#include <stdint.h>
#include <time.h>

enum {
    FUTEX_WAIT = 1,
    FUTEX_WAKE = 2,
    FUTEX_PRIVATE_FLAG = 128,
    FUTEX_WAIT_PRIVATE = FUTEX_WAIT | FUTEX_PRIVATE_FLAG,
    FUTEX_WAKE_PRIVATE = FUTEX_WAKE | FUTEX_PRIVATE_FLAG
};

int futex(volatile uint32_t *word, int operation, int value, const struct timespec *span,
          volatile uint32_t *other);

#endif
