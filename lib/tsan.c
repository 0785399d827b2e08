/* The steps of tsan.h. Nothing here runs unless the process has ThreadSanitizer.
 *
 * Races are judged by plain acquire and release on the object's own address. */
#include "tsan.h"

#ifdef PARK_TSAN_ANNOTATIONS

#include "tsan_order.h"

#include <park/critical_section.h>

PARK_TSAN_IMPORT void __tsan_release(void *address);
PARK_TSAN_IMPORT void __tsan_func_entry(void *caller);
PARK_TSAN_IMPORT void __tsan_func_exit(void);
PARK_TSAN_IMPORT char __tsan_atomic8_load(const volatile void *address, int order);

static void check_order(const void *lock, unsigned mode, void *caller)
{
    __tsan_func_entry(caller);
    park_order_check(lock, mode);
    __tsan_func_exit();
}

/* Sections nest in any order, also when a condition wait retakes a section's mutex. */
static bool belongs_to_section(const void *lock)
{
    const park_critical_section *section = park_thread_self()->section;
    while (section && section->mutexes[0] != lock && section->mutexes[1] != lock)
        section = section->outer;
    return section != NULL;
}

static void took(const void *lock, unsigned mode, void *caller)
{
    __tsan_func_entry(caller);
    __tsan_acquire((void *)lock);
    /* Shows the sanitizer a lock in freed memory. */
    __tsan_atomic8_load(lock, PARK_RELAXED);
    if (!belongs_to_section(lock))
        park_order_hold(lock, mode);
    __tsan_func_exit();
}

/* Readers release to an rwmutex's second byte, which only writers acquire. So one reader is not
 * ordered after another, and a write under a read lock shows as a race. */
static void *readers_of(const void *rwmutex)
{
    return (char *)rwmutex + 1;
}

void park_tsan_release(const void *object, void *caller)
{
    (void)caller;
    __tsan_release((void *)object);
}

void park_tsan_acquire(const void *object, void *caller)
{
    (void)caller;
    __tsan_acquire((void *)object);
    /* This may be how the thread learns that another has unlocked its lock. */
    park_order_catch_up();
}

void park_tsan_will_lock(const void *object, void *caller)
{
    check_order(object, 0, caller);
}

void park_tsan_will_read_lock(const void *object, void *caller)
{
    check_order(object, PARK_ORDER_READ, caller);
}

void park_tsan_locked(const void *object, void *caller)
{
    took(object, 0, caller);
}

void park_tsan_read_locked(const void *object, void *caller)
{
    took(object, PARK_ORDER_READ, caller);
}

void park_tsan_try_locked(const void *object, void *caller)
{
    took(object, PARK_ORDER_TRY, caller);
}

void park_tsan_try_read_locked(const void *object, void *caller)
{
    took(object, PARK_ORDER_TRY | PARK_ORDER_READ, caller);
}

void park_tsan_write_locked(const void *object, void *caller)
{
    __tsan_acquire(readers_of(object));
    took(object, 0, caller);
}

void park_tsan_try_write_locked(const void *object, void *caller)
{
    __tsan_acquire(readers_of(object));
    took(object, PARK_ORDER_TRY, caller);
}

void park_tsan_unlocking(const void *object, void *caller)
{
    park_tsan_release(object, caller);
    park_order_release(object, 0);
}

void park_tsan_read_unlocking(const void *object, void *caller)
{
    park_tsan_release(readers_of(object), caller);
    park_order_release(object, PARK_ORDER_READ);
}

void park_tsan_enter(const void *object, void *caller)
{
    (void)object;
    __tsan_func_entry(caller);
}

void park_tsan_leave(const void *object, void *caller)
{
    (void)object;
    (void)caller;
    __tsan_func_exit();
}

void park_tsan_after_fork(const void *object, void *caller)
{
    (void)object;
    (void)caller;
    park_order_after_fork();
}

#endif
