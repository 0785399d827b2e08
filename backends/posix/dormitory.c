/* Each sleeper has a condition variable of its own, and is listed under the word's address, because
 * a waker may not read the word. */
#define _GNU_SOURCE

#include "dormitory.h"

#include "unix/clock.h"

#include <errno.h>
#include <pthread.h>
#include <semaphore.h>

struct sleeper {
    struct sleeper *next;
    const uint32_t *word; /* null once it is woken */
    pthread_cond_t *cond; /* at most one of these two is set */
    sem_t *sem;
};

struct dormitory {
    _Alignas(64) pthread_mutex_t lock;
    struct sleeper *sleepers;
};

enum {
    DORMITORIES = 251
};

__extension__ static struct dormitory dormitories[DORMITORIES] = {
    [0 ... DORMITORIES - 1] = {.lock = PTHREAD_MUTEX_INITIALIZER}};

static struct dormitory *lock_dormitory(const uint32_t *word)
{
    struct dormitory *dormitory = &dormitories[(uintptr_t)word % DORMITORIES];
    pthread_mutex_lock(&dormitory->lock);
    return dormitory;
}

/* The sleep functions are entered and left with `lock` held. */

#ifdef __APPLE__
/* Its condition variables know only the wall clock, but take a relative timeout. */
static void init_cond(pthread_cond_t *cond)
{
    pthread_cond_init(cond, NULL);
}

static void wait_at_most(pthread_cond_t *cond, pthread_mutex_t *lock, int64_t timeout)
{
    struct timespec span = to_timespec(timeout);
    pthread_cond_timedwait_relative_np(cond, lock, &span);
}
#else
static struct timespec time_after(int64_t timeout)
{
    int64_t now = park_backend_now();
    return to_timespec(timeout < PARK_NEVER - now ? now + timeout : PARK_NEVER);
}

static void init_cond(pthread_cond_t *cond)
{
    pthread_condattr_t monotonic;
    pthread_condattr_init(&monotonic);
    pthread_condattr_setclock(&monotonic, CLOCK_MONOTONIC);
    pthread_cond_init(cond, &monotonic);
    pthread_condattr_destroy(&monotonic);
}

static void wait_at_most(pthread_cond_t *cond, pthread_mutex_t *lock, int64_t timeout)
{
    struct timespec until = time_after(timeout);
    pthread_cond_timedwait(cond, lock, &until);
}
#endif

static void sleep_on_cond(struct sleeper *sleeper, pthread_mutex_t *lock, int64_t timeout)
{
    pthread_cond_t cond;
    init_cond(&cond);
    sleeper->cond = &cond;
    if (timeout == PARK_NEVER)
        pthread_cond_wait(&cond, lock);
    else
        wait_at_most(&cond, lock, timeout);
    sleeper->cond = NULL;
    pthread_cond_destroy(&cond);
}

/* A condition variable never reports a signal. */
#if defined(__GLIBC__) && (__GLIBC__ > 2 || __GLIBC_MINOR__ >= 30) && !defined(__APPLE__)
static bool sleep_interruptibly(struct sleeper *sleeper, pthread_mutex_t *lock, int64_t timeout)
{
    struct timespec until = time_after(timeout);
    sem_t sem;
    sem_init(&sem, 0, 0);
    sleeper->sem = &sem;
    pthread_mutex_unlock(lock);
    /* Any other error is EINTR, or what a handler has left in its place. */
    bool interrupted = sem_clockwait(&sem, CLOCK_MONOTONIC, &until) != 0 && errno != ETIMEDOUT;
    pthread_mutex_lock(lock);
    sleeper->sem = NULL;
    sem_destroy(&sem);
    return interrupted;
}
#else
/* sem_timedwait would follow the wall clock, so this polls. */
static bool sleep_interruptibly(struct sleeper *sleeper, pthread_mutex_t *lock, int64_t timeout)
{
    const int64_t poll_ns = 2000000;
    (void)sleeper;
    struct timespec span = to_timespec(timeout < poll_ns ? timeout : poll_ns);
    pthread_mutex_unlock(lock);
    bool interrupted = nanosleep(&span, NULL) != 0;
    pthread_mutex_lock(lock);
    return interrupted;
}
#endif

static bool sleep_in(struct dormitory *dormitory, const uint32_t *word, int64_t timeout,
                     bool interruptible)
{
    struct sleeper self = {.next = dormitory->sleepers, .word = word};
    bool interrupted = false;
    dormitory->sleepers = &self;
    if (interruptible)
        interrupted = sleep_interruptibly(&self, &dormitory->lock, timeout);
    else
        sleep_on_cond(&self, &dormitory->lock, timeout);

    struct sleeper **link = &dormitory->sleepers;
    while (*link != &self)
        link = &(*link)->next;
    *link = self.next;
    return interrupted;
}

bool park_dormitory_wait(const uint32_t *word, uint32_t expected, int64_t timeout,
                         bool interruptible)
{
    int saved_errno = errno;
    int cancel_state;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);

    struct dormitory *dormitory = lock_dormitory(word);
    bool interrupted = __atomic_load_n(word, __ATOMIC_RELAXED) == expected &&
                       sleep_in(dormitory, word, timeout, interruptible);
    pthread_mutex_unlock(&dormitory->lock);

    pthread_setcancelstate(cancel_state, &cancel_state);
    errno = saved_errno;
    return interrupted;
}

bool park_dormitory_wake(const uint32_t *word, bool all)
{
    int saved_errno = errno;
    bool found = false;
    struct dormitory *dormitory = lock_dormitory(word);
    /* A sleeper needs the lock to leave, so what it sleeps on is still there. */
    for (struct sleeper *sleeper = dormitory->sleepers; sleeper && (all || !found);
         sleeper = sleeper->next) {
        if (sleeper->word != word)
            continue;
        found = true;
        sleeper->word = NULL;
        if (sleeper->cond)
            pthread_cond_signal(sleeper->cond);
        if (sleeper->sem)
            sem_post(sleeper->sem);
    }
    pthread_mutex_unlock(&dormitory->lock);
    errno = saved_errno;
    return found;
}

void park_dormitory_after_fork(void)
{
    for (size_t i = 0; i < DORMITORIES; i++) {
        pthread_mutex_init(&dormitories[i].lock, NULL);
        dormitories[i].sleepers = NULL;
    }
}
