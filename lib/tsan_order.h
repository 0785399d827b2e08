/* What ThreadSanitizer is told of the order of locks. Include tsan.h first. */
#ifndef PARK_LIB_TSAN_ORDER_H
#define PARK_LIB_TSAN_ORDER_H

#include <park/detail/compiler.h>

/* The flags of <sanitizer/tsan_interface.h>, for a `mode`. */
enum {
    PARK_ORDER_READ = 1 << 3,
    PARK_ORDER_TRY = 1 << 4,
    PARK_ORDER_TRY_FAILED = 1 << 5
};

/* Reports an inversion before the wait, which may never end. */
void park_order_check(const void *lock, unsigned mode);

/* The calling thread has taken the lock, or is about to release it, whoever took it. */
void park_order_hold(const void *lock, unsigned mode);
void park_order_release(const void *lock, unsigned mode);

/* Lets go of the calling thread's locks that others have unlocked. */
void park_order_catch_up(void);

void park_order_after_fork(void);

#endif
