/* park_guard: holds a lock until the end of a block, however the block is left.
 *
 *     int pop(struct stack *stack)
 *     {
 *         PARK_MUTEX_GUARD(&stack->lock);
 *         if (stack->size == 0)
 *             return -1;
 *         return stack->items[--stack->size];
 *     }
 *
 * Each macro is a declaration, and evaluates its argument once. Guards unlock in reverse order, and
 * after the value of a return statement has been computed. Do not jump past one into its block.
 * longjmp skips the unlock. So do thread exit and cancellation, unless the file is compiled with
 * -fexceptions. */
#ifndef PARK_GUARD_H
#define PARK_GUARD_H

#include <park/detail/guard.h>

/* Each takes a pointer to a lock of its type, and holds that lock exclusively. */
#define PARK_MUTEX_GUARD(mutex) PARK_GUARD_OF(park_mutex, plain, mutex)
#define PARK_RAW_MUTEX_GUARD(mutex) PARK_GUARD_OF(park_raw_mutex, raw, mutex)
#define PARK_RECURSIVE_MUTEX_GUARD(mutex) PARK_GUARD_OF(park_recursive_mutex, recursive, mutex)
#define PARK_RWMUTEX_GUARD(rw) PARK_GUARD_OF(park_rwmutex, write, rw)
#define PARK_SEQLOCK_WRITE_GUARD(lock) PARK_GUARD_OF(park_seqlock, seqlock, lock)
#define PARK_SHARED_MUTEX_GUARD(mutex) PARK_GUARD_OF(park_shared_mutex, shared, mutex)

/* Holds a read lock. */
#define PARK_RWMUTEX_READ_GUARD(rw) PARK_GUARD_OF(park_rwmutex, read, rw)

/* A critical section on one park_mutex, or on two. */
#define PARK_CRITICAL_SECTION_GUARD(mutex) PARK_GUARD_SECTION(__COUNTER__, begin, mutex)
#define PARK_CRITICAL_SECTION_GUARD2(a, b) PARK_GUARD_SECTION(__COUNTER__, begin2, a, b)

#endif
