#include "mutex.h"

#include "observer.h"

static enum preload_attempt take(void *lock, bool designated)
{
    struct preload_mutex *mutex = lock;
    uint32_t word = PARK_LOAD(&mutex->word, PARK_RELAXED);
    if (word != UNLOCKED)
        return ATTEMPT_BUSY;
    return PARK_CAS(&mutex->word, &word, designated ? CONTENDED : LOCKED, PARK_ACQUIRE)
               ? ATTEMPT_TAKEN
               : ATTEMPT_LOST_RACE;
}

static bool mark(void *lock, bool designated, uint32_t *expected)
{
    (void)designated;
    struct preload_mutex *mutex = lock;
    uint32_t word = LOCKED;
    *expected = CONTENDED;
    return PARK_CAS(&mutex->word, &word, CONTENDED, PARK_RELAXED) || word == CONTENDED;
}

bool preload_mutex_take_slow(struct preload_mutex *mutex, unsigned streak,
                             struct preload_timeout timeout)
{
    struct preload_contender contender = {
        .lock = mutex,
        .word = &mutex->word,
        .offer = &mutex->offer,
        .role = ROLE_EXCLUSIVE,
        .max_lapses = 0, /* glibc's makes no thread wait for a slow one */
        .streak = streak,
        .take = take,
        .mark = mark,
    };
    return preload_contend(&contender, timeout);
}

void preload_mutex_release_slow(struct preload_mutex *mutex)
{
    PARK_OBSERVE_WAKE(mutex, PARK_WAIT_MUTEX);
    bool offered = preload_make_offer(&mutex->offer);
    PARK_SWAP(&mutex->word, UNLOCKED, PARK_RELEASE);
    preload_wake_successor(&mutex->word, offered);
}
