/* What the inline paths share with the library. ABI, but not for use by applications. */
#ifndef PARK_DETAIL_RUNTIME_H
#define PARK_DETAIL_RUNTIME_H

#include <park/detail/atomic.h>

PARK_BEGIN_DECLS

struct park_thread {
    uint64_t id;                           /* 0 until first needed; never reused */
    struct park_critical_section *section; /* the innermost one, or null */
    struct park_rwmutex *slot_read;        /* the lock that it last read through a slot, or null */
    uint32_t locks_to_count;               /* always 0 */
};

/* Inline paths reach thread-local data only through these calls. A compiler would keep its address
 * across a fiber's move to another thread. */
PARK_API struct park_thread *park_thread_self(void);
PARK_API uint64_t park_thread_id(void);

/* For the inline paths of version 0.1.0, which also read the last two fields above. */
#ifndef _WIN32 /* a DLL cannot export it */
PARK_API
#endif
extern PARK_THREAD_LOCAL struct park_thread park_this_thread;
PARK_API uint64_t park_thread_assign_id(void);
PARK_API void park_thread_finish_lap(void);

/* For a try that has failed. If `object` has been handed to a waiter that does not come for it,
 * this takes it back, so that a later try succeeds. */
PARK_API void park_offer_reclaim(const void *object);

/* Prints "libpark: FUNCTION: CAUSE (ADDRESS)" on standard error, and aborts. */
PARK_API __attribute__((noreturn, cold)) void park_misuse(const char *function, const char *cause,
                                                          const void *address);

PARK_END_DECLS

#endif
