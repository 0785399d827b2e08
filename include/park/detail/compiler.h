/* Linkage and attributes for the public headers. Not for use by applications. */
#ifndef PARK_DETAIL_COMPILER_H
#define PARK_DETAIL_COMPILER_H

#if !defined(__GNUC__) && !defined(__clang__)
#error "libpark needs gcc or clang. With Visual Studio, use clang-cl."
#endif

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
#define PARK_BEGIN_DECLS extern "C" {
#define PARK_END_DECLS }
#define PARK_NULL nullptr
#else
#define PARK_BEGIN_DECLS
#define PARK_END_DECLS
#define PARK_NULL NULL
#endif

/* On Windows the inline paths use no variable of the library's, and a function needs no dllimport.
 * So the same object file links with the static library and with the DLL. */
#ifndef _WIN32
#define PARK_API __attribute__((visibility("default")))
#define PARK_HIDDEN __attribute__((visibility("hidden")))
#elif defined(PARK_BUILDING_DLL)
#define PARK_API __declspec(dllexport)
#define PARK_HIDDEN
#else
#define PARK_API
#define PARK_HIDDEN
#endif

#define PARK_MUST_CHECK __attribute__((warn_unused_result))
#define PARK_LIKELY(condition) __builtin_expect(!!(condition), 1)
#define PARK_UNLIKELY(condition) __builtin_expect(!!(condition), 0)

/* Attributes of clang's -Wthread-safety. */
#if defined(__clang__) && !defined(PARK_NO_THREAD_SAFETY)
#define PARK_ANALYSIS(...) __attribute__((__VA_ARGS__))
#else
#define PARK_ANALYSIS(...)
#endif

/* For libpark's own locks, whose bodies the analysis cannot follow. */
#define PARK_LOCKABLE PARK_ANALYSIS(capability("mutex"))
#define PARK_TRUSTED(...) PARK_ANALYSIS(__VA_ARGS__, no_thread_safety_analysis)
#define PARK_LOCKS(lock) PARK_TRUSTED(acquire_capability(lock))
#define PARK_LOCKS_IF(result, lock) PARK_TRUSTED(try_acquire_capability(result, lock))
#define PARK_UNLOCKS(lock) PARK_TRUSTED(release_capability(lock))
#define PARK_RLOCKS(lock) PARK_TRUSTED(acquire_shared_capability(lock))
#define PARK_RLOCKS_IF(result, lock) PARK_TRUSTED(try_acquire_shared_capability(result, lock))
#define PARK_RUNLOCKS(lock) PARK_TRUSTED(release_shared_capability(lock))
#define PARK_ASSERTS(lock) PARK_TRUSTED(assert_capability(lock))

#define PARK_CACHE_LINE 64

/* Not initial-exec: a library with one such variable needs room for all of its thread-local data in
 * a small reserve, and dlopen fails once that has run out. */
#define PARK_THREAD_LOCAL __thread

/* A function of which its callers assume nothing, even with link-time optimisation. */
#ifdef __clang__
#define PARK_OPAQUE __attribute__((noinline))
#else
#define PARK_OPAQUE __attribute__((noinline, noipa))
#endif

#if defined(__SANITIZE_THREAD__)
#define PARK_UNDER_TSAN 1
#elif defined(__has_feature)
#if __has_feature(thread_sanitizer)
#define PARK_UNDER_TSAN 1
#endif
#endif

/* A PARK_INLINE function is defined in its header and is also exported by the library. An
 * application calls the exported copy if it defines PARK_NO_INLINE, or if it is built with
 * ThreadSanitizer, since that copy tells the sanitizer what each call means. */
#if defined(PARK_EXPORT_INLINES)
#define PARK_INLINE PARK_API
#define PARK_DEFINE_INLINES 1
#elif defined(PARK_NO_INLINE) || (defined(PARK_UNDER_TSAN) && !defined(PARK_NO_TSAN_ANNOTATIONS))
#define PARK_INLINE PARK_API
#else
#define PARK_INLINE static inline
#define PARK_DEFINE_INLINES 1
#endif

/* Marks a step for ThreadSanitizer. Only the exported copies give it a body. */
#ifndef PARK_ANNOTATE
#define PARK_ANNOTATE(step, object) ((void)0)
#endif

#endif
