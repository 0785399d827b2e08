/* Who holds which pthread lock, and who waits for which thread to end. The recorder for a mere
 * profile lacks this file, so that it costs nothing where no thread waits.
 *
 * A hold is listed after the lock is taken and until just before it is released, so the list never
 * names a lock that the thread does not have. */
#include "next.h"
#include "recorder.h"

#include <pty.h>
#include <threads.h>
#include <unistd.h>

/* `taking` is null if no option asks for it. */
static inline void list_hold(struct thread *thread, uint64_t hold, const struct taking *taking)
{
    uint32_t at = 0;
    while (at < thread->holds_end && PARK_LOAD(&thread->holds[at], PARK_RELAXED) != 0)
        at++;
    if (at == MAX_HOLDS) {
        PARK_STORE(&thread->holds_lost, thread->holds_lost + 1, PARK_RELAXED);
        return;
    }
    if (taking)
        thread->takings[at] = *taking;
    PARK_STORE(&thread->holds[at], hold, PARK_RELEASE);
    if (at == thread->holds_end)
        PARK_STORE(&thread->holds_end, at + 1, PARK_RELEASE);
}

void park_observer_1_holds(const void *lock, enum park_wait_kind kind)
{
    struct thread *thread = own_record();
    if (!thread)
        return;
    uint64_t hold = (uintptr_t)lock | (kind == PARK_WAIT_READ ? HOLD_SHARED : 0);
    if (session->warn_ns == 0 && !session->lock_order) {
        list_hold(thread, hold, NULL);
        return;
    }
    uintptr_t base = (uintptr_t)__builtin_frame_address(0);
    struct taking taking = {
        .lock = (uintptr_t)lock,
        .serial = ++thread->last_serial,
        .stack = stack_find(thread, base, false),
        .lock_module = (uint16_t)module_of((uintptr_t)lock),
        .kind = (uint16_t)kind,
    };
    if (session->lock_order)
        note_nesting(thread, &taking, base);
    list_hold(thread, hold, &taking);
}

static uint64_t *find_hold(struct thread *thread, const void *lock, uint64_t *hold)
{
    for (uint32_t at = PARK_LOAD(&thread->holds_end, PARK_ACQUIRE); at-- > 0;) {
        *hold = PARK_LOAD(&thread->holds[at], PARK_RELAXED);
        if ((*hold & ~(uint64_t)HOLD_SHARED) == (uintptr_t)lock)
            return &thread->holds[at];
    }
    return NULL;
}

/* glibc lets any thread unlock a normal mutex, and some programs pass one on that way. */
static void release_for_another(uint32_t process, const void *lock)
{
    for (uint32_t i = 1; i < session_end(&session->thread_count, MAX_THREADS); i++) {
        struct thread *other = &session->threads[i];
        uint64_t hold;
        if (PARK_LOAD(&other->owner, PARK_ACQUIRE) <= 0 || other->process != process)
            continue;
        uint64_t *place = find_hold(other, lock, &hold);
        if (place && PARK_CAS(place, &hold, 0, PARK_RELAXED)) {
            PARK_STORE(&session->processes[process].lends_locks, true, PARK_RELAXED);
            return;
        }
    }
}

void park_observer_1_releases(const void *lock)
{
    struct thread *thread = own_record();
    if (!thread)
        return;
    uint64_t hold;
    uint64_t *place = find_hold(thread, lock, &hold);
    if (place)
        PARK_STORE(place, 0, PARK_RELAXED);
    else if (thread->holds_lost != 0)
        PARK_STORE(&thread->holds_lost, thread->holds_lost - 1, PARK_RELAXED);
    else
        release_for_another(thread->process, lock);

    uint32_t end = thread->holds_end;
    while (end > 0 && PARK_LOAD(&thread->holds[end - 1], PARK_RELAXED) == 0)
        end--;
    PARK_STORE(&thread->holds_end, end, PARK_RELAXED);
}

/* A thread keeps its locks in a forked child, but gets a new record, while the parent goes on
 * writing the old one. No fork handler can copy them, because the locks that handlers take must be
 * left out: in the child, many are initialised again instead of released. */
struct bequest {
    uint32_t process;
    uint32_t count;
    uint32_t lost;
    uint64_t holds[MAX_HOLDS];
    struct taking takings[MAX_HOLDS];
};

static void before_fork(struct bequest *bequest)
{
    const struct thread *thread = this_thread.record ? own_record() : NULL;
    *bequest = (struct bequest){.process = this_thread.process};
    if (!thread)
        return;
    bequest->lost = thread->holds_lost;
    for (uint32_t i = 0; i < thread->holds_end && i < MAX_HOLDS; i++) {
        uint64_t hold = PARK_LOAD(&thread->holds[i], PARK_RELAXED);
        if (hold != 0) {
            bequest->takings[bequest->count] = thread->takings[i];
            bequest->holds[bequest->count++] = hold;
        }
    }
}

/* In the parent too, since a result of -1 does not say which of the two this is. */
static void after_fork(const struct bequest *bequest)
{
    if ((bequest->count == 0 && bequest->lost == 0) ||
        bequest->process == PARK_LOAD(&this_process->process, PARK_RELAXED))
        return;
    struct thread *thread = own_record();
    if (!thread)
        return;
    PARK_STORE(&thread->holds_lost, thread->holds_lost + bequest->lost, PARK_RELAXED);
    for (uint32_t i = 0; i < bequest->count; i++) {
        struct taking taking = bequest->takings[i];
        taking.serial = ++thread->last_serial;
        list_hold(thread, bequest->holds[i], &taking);
    }
}

/* The rest of the enclosing block may fork. */
#define KEEP_HOLDS_IN_CHILD()                                    \
    struct bequest bequest __attribute__((cleanup(after_fork))); \
    before_fork(&bequest)

/* glibc's functions that fork do not call each other by these names. */
PARK_API pid_t fork(void)
{
    KEEP_HOLDS_IN_CHILD();
    return NEXT(fork)();
}

PARK_API pid_t _Fork(void)
{
    KEEP_HOLDS_IN_CHILD();
    return NEXT(_Fork)();
}

PARK_API int daemon(int nochdir, int noclose)
{
    KEEP_HOLDS_IN_CHILD();
    return NEXT(daemon)(nochdir, noclose);
}

PARK_API int forkpty(int *amaster, char *name, const struct termios *termp,
                     const struct winsize *winp)
{
    KEEP_HOLDS_IN_CHILD();
    return NEXT(forkpty)(amaster, name, termp, winp);
}

static void end_join(void *wait)
{
    if (wait)
        park_observer_1.ends(wait);
}

PARK_API int pthread_join(pthread_t th, void **thread_return)
{
    int (*join)(pthread_t, void **) = NEXT(pthread_join);
    int result;
    void *wait = park_observer_1.begins((const void *)th, (enum park_wait_kind)WAIT_JOIN, false);
    pthread_cleanup_push(end_join, wait);
    result = join(th, thread_return);
    pthread_cleanup_pop(true);
    return result;
}

/* glibc's own goes to its pthread_join directly. */
PARK_API int thrd_join(thrd_t thr, int *res)
{
    void *value;
    if (pthread_join(thr, &value) != 0)
        return thrd_error;
    if (res)
        *res = (int)(intptr_t)value;
    return thrd_success;
}
