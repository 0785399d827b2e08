/* Tells an application's ThreadSanitizer of the ordering that a wake gives, from a library that is
 * not built with it. */
#ifndef PARK_LOOP_SANITIZER_H
#define PARK_LOOP_SANITIZER_H

#if !defined(PARK_NO_TSAN_ANNOTATIONS) && defined(__LP64__)

__attribute__((weak, visibility("default"))) void __tsan_acquire(void *address);
__attribute__((weak, visibility("default"))) void __tsan_release(void *address);

#define park_sanitizer_acquire(address) (__tsan_acquire ? __tsan_acquire(address) : (void)0)
#define park_sanitizer_release(address) (__tsan_release ? __tsan_release(address) : (void)0)

#else

#define park_sanitizer_acquire(address) ((void)0)
#define park_sanitizer_release(address) ((void)0)

#endif

#endif
