/* What the inline paths share with the library. ABI, but not for use by applications. */
#ifndef PARK_DETAIL_RUNTIME_H
#define PARK_DETAIL_RUNTIME_H

#include <park/detail/atomic.h>

PARK_BEGIN_DECLS

struct park_thread {
    uint64_t id;                           /* 0 until first needed; never reused */
    struct park_critical_section *section; /* the innermost one, or null */
    struct park_rwmutex *slot_read;        /* the lock that it reads through a slot, or null */
    uint32_t locks_to_count;               /* until the end of a lap; 0 if nobody is counting */
};

PARK_API extern PARK_THREAD_LOCAL struct park_thread park_this_thread;

PARK_API uint64_t park_thread_assign_id(void);

static inline uint64_t park_thread_id(void)
{
    uint64_t id = PARK_TLS(park_this_thread)->id;
    return PARK_LIKELY(id != 0) ? id : park_thread_assign_id();
}

PARK_API __attribute__((cold)) void park_thread_finish_lap(void);

/* The library times a thread's locks while it contends. Otherwise this writes nothing. */
static inline void park_thread_count_lock(void)
{
    struct park_thread *thread = PARK_TLS(park_this_thread);
    if (PARK_UNLIKELY(thread->locks_to_count != 0) && --thread->locks_to_count == 0)
        park_thread_finish_lap();
}

/* Prints "libpark: FUNCTION: CAUSE (ADDRESS)" on standard error, and aborts. */
PARK_API __attribute__((noreturn, cold)) void park_misuse(const char *function, const char *cause,
                                                          const void *address);

PARK_END_DECLS

#endif
