/* Tells ThreadSanitizer what libpark's calls mean, from a library that is not built with it.
 * Include this before any other libpark header.
 *
 * PARK_ANNOTATE(step, object) costs one predictable branch in a process without the sanitizer.
 *
 *   step                            where it stands
 *   release, acquire                before a store that publishes, and after the load that sees it
 *   will_lock, will_read_lock       before a wait for a lock that cannot give up
 *   locked, read_locked             after that wait
 *   try_locked, try_read_locked     after a successful call that could have given up
 *   write_locked, try_write_locked  the same for an rwmutex's writer, which also follows readers
 *   unlocking, read_unlocking       before the store that unlocks, on whichever thread makes it
 *   enter, leave                    around a nested exported call, to keep the caller in reports
 *   after_fork                      in a forked child, before any other step
 *
 * The sanitizer forgets an address when it is freed, so `acquire` needs an object that is alive. */
#ifndef PARK_LIB_TSAN_H
#define PARK_LIB_TSAN_H

/* The sanitizer runs only on hosted 64-bit targets, and finding it takes ELF's weak references. */
#if !defined(PARK_NO_TSAN_ANNOTATIONS) && __STDC_HOSTED__ && defined(__LP64__) && defined(__ELF__)

#ifdef PARK_ANNOTATE
#error "include tsan.h before the other libpark headers"
#endif

#define PARK_TSAN_ANNOTATIONS 1
#define PARK_TSAN_IMPORT __attribute__((weak, visibility("default")))

PARK_TSAN_IMPORT void __tsan_acquire(void *address);

#define PARK_ANNOTATE(step, object)                              \
    (__builtin_expect(__tsan_acquire != 0, 0)                    \
         ? park_tsan_##step(object, __builtin_return_address(0)) \
         : (void)0)

typedef void park_tsan_step(const void *object, void *caller);

__attribute__((cold, visibility("hidden"))) park_tsan_step park_tsan_release, park_tsan_acquire,
    park_tsan_will_lock, park_tsan_will_read_lock, park_tsan_locked, park_tsan_read_locked,
    park_tsan_try_locked, park_tsan_try_read_locked, park_tsan_write_locked,
    park_tsan_try_write_locked, park_tsan_unlocking, park_tsan_read_unlocking, park_tsan_enter,
    park_tsan_leave, park_tsan_after_fork;

#endif

#include <park/detail/compiler.h>

#endif
