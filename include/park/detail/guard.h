/* What the scope guards expand to. Not for use by applications. */
#ifndef PARK_DETAIL_GUARD_H
#define PARK_DETAIL_GUARD_H

#include <park/annotations.h>
#include <park/critical_section.h>
#include <park/mutex.h>
#include <park/raw_mutex.h>
#include <park/recursive_mutex.h>
#include <park/rwmutex.h>
#include <park/seqlock.h>
#include <park/shared.h>

/* Clang's analysis does not tie a cleanup function to the lock that its variable points to. So a
 * guard only asserts that the lock is held, which asks for no unlock. */
/* NOLINTBEGIN(bugprone-macro-parentheses): `type` is a type. */
#define PARK_GUARD_DEFINE(type, kind, assertion, take, release)                            \
    static inline type *park_guard_enter_##kind(type *lock) PARK_TRUSTED(assertion(lock)); \
    static inline type *park_guard_enter_##kind(type *lock)                                \
    {                                                                                      \
        take(lock);                                                                        \
        return lock;                                                                       \
    }                                                                                      \
    static inline PARK_NO_ANALYSIS void park_guard_leave_##kind(type *const *lock)         \
    {                                                                                      \
        release(*lock);                                                                    \
    }

#define PARK_GUARD_OF(type, kind, lock)      \
    type *const PARK_GUARD_NAME(__COUNTER__) \
        __attribute__((cleanup(park_guard_leave_##kind), unused)) = park_guard_enter_##kind(lock)
/* NOLINTEND(bugprone-macro-parentheses) */

#define PARK_GUARD_SECTION(number, begin, ...)               \
    park_critical_section PARK_GUARD_NAME(number)            \
        __attribute__((cleanup(park_critical_section_end))); \
    park_critical_section_##begin(&PARK_GUARD_NAME(number), __VA_ARGS__)

#define PARK_GUARD_NAME(number) PARK_GUARD_PASTE(number)
#define PARK_GUARD_PASTE(number) park_guard_##number

/* clang-format off */
PARK_GUARD_DEFINE(park_mutex, plain, assert_capability, park_mutex_lock, park_mutex_unlock)
PARK_GUARD_DEFINE(park_raw_mutex, raw, assert_capability, park_raw_mutex_lock,
                  park_raw_mutex_unlock)
PARK_GUARD_DEFINE(park_recursive_mutex, recursive, assert_capability, park_recursive_mutex_lock,
                  park_recursive_mutex_unlock)
PARK_GUARD_DEFINE(park_rwmutex, write, assert_capability, park_rwmutex_lock, park_rwmutex_unlock)
PARK_GUARD_DEFINE(park_rwmutex, read, assert_shared_capability, park_rwmutex_rlock,
                  park_rwmutex_runlock)
PARK_GUARD_DEFINE(park_seqlock, seqlock, assert_capability, park_seqlock_lock_write,
                  park_seqlock_unlock_write)
PARK_GUARD_DEFINE(park_shared_mutex, shared, assert_capability, park_shared_mutex_lock,
                  park_shared_mutex_unlock)
/* clang-format on */

#endif
