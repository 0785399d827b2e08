/* Tells ThreadSanitizer what libpark's calls mean. Include it before any other libpark header. */
#ifndef PARK_LIB_TSAN_H
#define PARK_LIB_TSAN_H

#ifndef PARK_NO_TSAN_ANNOTATIONS

#ifdef PARK_ANNOTATE
#error "include tsan.h before the other libpark headers"
#endif

#define PARK_ANNOTATE(step, object) \
    (__builtin_expect(__tsan_acquire != 0, 0) ? park_tsan_##step(object) : (void)0)

__attribute__((weak, visibility("default"))) void __tsan_acquire(void *address);

void park_tsan_acquire(const void *object);
void park_tsan_release(const void *object);

#define park_tsan_will_lock(lock) ((void)0)
#define park_tsan_locked park_tsan_acquire
#define park_tsan_try_locked park_tsan_acquire
#define park_tsan_unlocking park_tsan_release
#define park_tsan_will_read_lock(lock) ((void)0)
#define park_tsan_read_locked park_tsan_acquire
#define park_tsan_try_read_locked park_tsan_acquire
#define park_tsan_read_unlocking park_tsan_release

#endif

#include <park/detail/compiler.h>

#endif
