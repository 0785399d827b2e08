/* How a tool that is loaded into the process, such as park-run's recorder, sees waits for locks.
 * Waits for conditions, events, semaphores and barriers are not contention, and it sees none.
 *
 * libpark.a carries these calls into applications, so the names, numbers and layout here are ABI.
 * A change needs a new number at the end of the symbol. */
#ifndef PARK_LIB_OBSERVER_H
#define PARK_LIB_OBSERVER_H

#include <park/detail/atomic.h>

enum park_wait_kind {
    PARK_WAIT_MUTEX = 0,
    PARK_WAIT_READ = 1,
    PARK_WAIT_WRITE = 2,
    PARK_WAIT_ONCE = 3,
    PARK_WAIT_SEQLOCK = 4,
    PARK_WAIT_RAW_MUTEX = 5
};

/* No function here allocates, changes errno, takes a lock or is a cancellation point. */
struct park_observer {
    /* `timed`: the wait ends by itself. Returns what to pass to `ends`, or null if the observer
     * ignores this wait, as it does one inside another. */
    void *(*begins)(const void *lock, enum park_wait_kind kind, bool timed);
    void (*ends)(void *wait);
};

/* Null unless the process is observed. Set at most once, at start-up. */
extern const struct park_observer *park_observer PARK_HIDDEN;

/* The same, for park_observer_1_wakes, which a tool may lack. */
extern void (*park_wake_observer)(const void *lock, enum park_wait_kind kind) PARK_HIDDEN;

/* A tool is found through the dynamic linker. A checker's build has none. */
#if __STDC_HOSTED__ && defined(__ELF__) && !defined(PARK_ATOMIC_HEADER)
#define PARK_OBSERVABLE 1

#ifndef PARK_TOOL_SYMBOL
#define PARK_TOOL_SYMBOL __attribute__((weak, visibility("default")))
#endif

PARK_TOOL_SYMBOL extern const struct park_observer park_observer_1;

/* Only a tool that wants to know the holders defines these, and only the pthread layer calls them:
 * after a thread has got a lock, and before any thread releases it. A recursive mutex counts once,
 * and a read lock each time. */
PARK_TOOL_SYMBOL void park_observer_1_holds(const void *lock, enum park_wait_kind kind);
PARK_TOOL_SYMBOL void park_observer_1_releases(const void *lock);

/* An unlock that has seen a sleeper calls this before it wakes one, with no bucket held. `kind` is
 * how the caller had the lock. The address is only a key, so the lock may be released already. */
PARK_TOOL_SYMBOL void park_observer_1_wakes(const void *lock, enum park_wait_kind kind);

#define PARK_OBSERVE_HOLD(lock, kind) \
    (PARK_UNLIKELY(park_observer_1_holds) ? park_observer_1_holds(lock, kind) : (void)0)
#define PARK_OBSERVE_RELEASE(lock) \
    (PARK_UNLIKELY(park_observer_1_releases) ? park_observer_1_releases(lock) : (void)0)

#define PARK_OBSERVE_WAKE(lock, kind)                               \
    (PARK_UNLIKELY(PARK_LOAD(&park_wake_observer, PARK_RELAXED))    \
         ? PARK_LOAD(&park_wake_observer, PARK_RELAXED)(lock, kind) \
         : (void)0)

static inline void park_observe_end(void *const *wait)
{
    if (PARK_UNLIKELY(*wait))
        PARK_LOAD(&park_observer, PARK_RELAXED)->ends(*wait);
}

/* If `condition` holds, the rest of the enclosing block is a wait for `lock`. The arguments are
 * evaluated only in an observed process. */
#define PARK_OBSERVE_WAIT_IF(condition, lock, kind, timed)                         \
    void *const observed_wait __attribute__((cleanup(park_observe_end), unused)) = \
        PARK_UNLIKELY(PARK_LOAD(&park_observer, PARK_RELAXED)) && (condition)      \
            ? PARK_LOAD(&park_observer, PARK_RELAXED)->begins(lock, kind, timed)   \
            : NULL

#else
#define PARK_OBSERVE_HOLD(lock, kind) ((void)0)
#define PARK_OBSERVE_RELEASE(lock) ((void)0)
#define PARK_OBSERVE_WAKE(lock, kind) ((void)0)
#define PARK_OBSERVE_WAIT_IF(condition, lock, kind, timed) ((void)0)
#endif

#define PARK_OBSERVE_WAIT(lock, kind, timed) PARK_OBSERVE_WAIT_IF(true, lock, kind, timed)

#endif
