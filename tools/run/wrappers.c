#include "wrappers.h"

#include "text.h"

#include <fnmatch.h>

static bool matches(const char *text, const char *const *patterns)
{
    for (; text && *patterns; patterns++) {
        if (fnmatch(*patterns, text, 0) == 0)
            return true;
    }
    return false;
}

#define MATCHES(text, ...) matches(text, (const char *const[]){__VA_ARGS__, NULL})

static const char *module_name(const struct frame *frame)
{
    return frame->module ? base_name(frame->module) : NULL;
}

/* By name too, for the inline paths and libpark.a. */
static bool is_libpark(const struct frame *frame)
{
    return MATCHES(module_name(frame), "libpark.so*", "libpark-pthread.so*",
                   "libpark-deadlock.so") ||
           MATCHES(frame->source.symbol, "park_mutex_*", "park_rwmutex_*", "park_recursive_mutex_*",
                   "park_raw_mutex_*", "park_seqlock_*", "park_once_call*", "park_cond_wait*",
                   "park_critical_section_*", "park_sections_resume*", "park_call_end*",
                   "park_*_wait_timed", "park_*_wait_slow", "activate_with_hooks*",
                   "_ZL[0-9][0-9]park_*") ||
           MATCHES(frame->source.file, "*/include/park/*.h");
}

/* lib/critical_section.c has a function whose name a program might well use too. */
static bool is_section_step(const struct frame *frame, const struct frame *caller)
{
    return MATCHES(frame->source.symbol, "activate", "activate.*") && is_libpark(caller);
}

static bool is_wrapper(const struct frame *frame)
{
    return is_libpark(frame) ||
           MATCHES(module_name(frame), "libc.so*", "libpthread*", "libstdc++.so*", "libc++.so*",
                   "libc++abi.so*") ||
           MATCHES(frame->source.file, "/usr/include/*", "*/include/c++/*") ||
           MATCHES(frame->source.symbol, "_ZSt*", "_ZNSt*", "_ZNKSt*", "_ZN9__gnu_cxx*",
                   "*__gthread_*", "*__glibcxx_rwlock_*", "_ZN4park*", "_ZNK4park*", "_start");
}

size_t next_own_frame(const struct backtrace *trace, size_t first)
{
    while (first < trace->count && is_wrapper(&trace->frames[first]))
        first++;
    return first;
}

void find_call_site(struct backtrace *trace)
{
    const struct frame *frames = trace->frames;
    /* The innermost frame called the recorder, so it is libpark's whatever its name. */
    size_t next = 1;
    while (next + 1 < trace->count &&
           (is_libpark(&frames[next]) || is_section_step(&frames[next], &frames[next + 1])))
        next++;
    trace->entry = next < trace->count ? next : 0;
    trace->site = next_own_frame(trace, next);
    if (trace->site >= trace->count)
        trace->site = trace->entry;
}
