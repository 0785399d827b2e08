/* Who holds which pthread lock, and who waits for which thread to end. Only the recorder for
 * --deadlock has this file, so that a profile costs nothing where no thread waits.
 *
 * A hold is listed after the lock is taken and until just before it is released, so the list never
 * names a lock that the thread does not have. */
#include "recorder.h"

#include <dlfcn.h>
#include <pthread.h>
#include <threads.h>
#include <unistd.h>

void park_observer_1_holds(const void *lock, enum park_wait_kind kind)
{
    struct thread *thread = own_record();
    if (!thread)
        return;
    uint32_t at = 0;
    while (at < thread->holds_end && PARK_LOAD(&thread->holds[at], PARK_RELAXED) != 0)
        at++;
    if (at == MAX_HOLDS) {
        PARK_STORE(&thread->holds_lost, thread->holds_lost + 1, PARK_RELAXED);
        return;
    }
    uint64_t hold = (uintptr_t)lock | (kind == PARK_WAIT_READ ? HOLD_SHARED : 0);
    PARK_STORE(&thread->holds[at], hold, PARK_RELAXED);
    if (at == thread->holds_end)
        PARK_STORE(&thread->holds_end, at + 1, PARK_RELEASE);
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

static void *next_fork;
static void *next_join;

/* dlsym waits for any thread that is in dlopen, and clears the caller's dlerror. So this runs at
 * start-up, and within a call only if that comes from an earlier constructor. */
__attribute__((constructor)) static void find_next_definitions(void)
{
    PARK_STORE(&next_fork, dlsym(RTLD_NEXT, "fork"), PARK_RELAXED);
    PARK_STORE(&next_join, dlsym(RTLD_NEXT, "pthread_join"), PARK_RELAXED);
}

static void *next_definition(void *const *place)
{
    if (!PARK_LOAD(place, PARK_RELAXED))
        find_next_definitions();
    return PARK_LOAD(place, PARK_RELAXED);
}

/* The thread keeps its locks in the child, but gets a new record, while the parent goes on writing
 * the old one. This is no fork handler because it must leave out the locks that handlers take: in
 * the child, many are initialised again instead of released. */
PARK_API pid_t fork(void)
{
    pid_t (*next)(void);
    *(void **)&next = next_definition(&next_fork);
    const struct thread *thread = this_thread.record ? own_record() : NULL;
    uint64_t holds[MAX_HOLDS];
    uint32_t count = 0;
    for (; thread && count < thread->holds_end && count < MAX_HOLDS; count++)
        holds[count] = PARK_LOAD(&thread->holds[count], PARK_RELAXED);

    pid_t child = next();
    for (uint32_t i = 0; child == 0 && i < count; i++) {
        if (holds[i] != 0)
            park_observer_1_holds((const void *)(uintptr_t)(holds[i] & ~(uint64_t)HOLD_SHARED),
                                  holds[i] & HOLD_SHARED ? PARK_WAIT_READ : PARK_WAIT_MUTEX);
    }
    return child;
}

static void end_join(void *wait)
{
    if (wait)
        park_observer_1.ends(wait);
}

PARK_API int pthread_join(pthread_t th, void **thread_return)
{
    int (*join)(pthread_t, void **);
    *(void **)&join = next_definition(&next_join);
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
