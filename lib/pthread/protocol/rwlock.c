/* Readers get in each other's way without ever waiting, by passing the state's cache line to and
 * fro. A collision is the only sign of that, so every one of them begins a back-off. */
#include "rwlock.h"

#include "observer.h"

static void wake_marked(const uint64_t *word, uint64_t state, bool offered)
{
    if (state & WRITERS_ASLEEP)
        preload_wake_successor(preload_low_half(word), offered);
    if (state & READERS_ASLEEP)
        preload_wake(preload_low_half(word), WAKE_ALL, ROLE_READER);
}

bool preload_rwlock_release_slow(struct preload_rwlock *rwlock, uint64_t state)
{
    while (state != 0) {
        bool last = state < 2 * ONE_READER;
        if (last && (state & ANY_ASLEEP))
            PARK_OBSERVE_WAKE(rwlock, state & WRITE_LOCKED ? PARK_WAIT_WRITE : PARK_WAIT_READ);
        bool offered = last && (state & ANY_ASLEEP) && preload_make_offer(&rwlock->offer);
        if (PARK_CAS(&rwlock->state, &state, last ? 0 : state - ONE_READER, PARK_RELEASE)) {
            if (last)
                wake_marked(&rwlock->state, state, offered);
            return true;
        }
    }
    return false;
}

static bool mark(struct preload_rwlock *rwlock, uint64_t obstacles, uint32_t asleep,
                 uint32_t *expected)
{
    uint64_t state = PARK_LOAD(&rwlock->state, PARK_RELAXED);
    *expected = (uint32_t)state | asleep;
    return (state & obstacles) && PARK_CAS(&rwlock->state, &state, state | asleep, PARK_RELAXED);
}

static enum preload_attempt take_past_writers(void *rwlock, bool designated)
{
    (void)designated;
    return preload_rwlock_try_read(rwlock, false);
}

static enum preload_attempt take_behind_writers(void *rwlock, bool designated)
{
    (void)designated;
    return preload_rwlock_try_read(rwlock, true);
}

static bool mark_past_writers(void *rwlock, uint32_t *expected)
{
    return mark(rwlock, preload_rwlock_obstacles(false), READERS_ASLEEP, expected);
}

static bool mark_behind_writers(void *rwlock, uint32_t *expected)
{
    return mark(rwlock, preload_rwlock_obstacles(true), READERS_ASLEEP, expected);
}

bool preload_rwlock_read_slow(struct preload_rwlock *rwlock, bool behind_writers,
                              struct preload_timeout timeout)
{
    struct preload_contender contender = {
        .lock = rwlock,
        .word = preload_low_half(&rwlock->state),
        .offer = &rwlock->offer,
        .role = ROLE_READER,
        .backs_off = true,
        .take = behind_writers ? take_behind_writers : take_past_writers,
        .mark = behind_writers ? mark_behind_writers : mark_past_writers,
    };
    return preload_contend(&contender, timeout);
}

static enum preload_attempt take_to_write(void *lock, bool designated)
{
    struct preload_rwlock *rwlock = lock;
    uint64_t state = PARK_LOAD(&rwlock->state, PARK_RELAXED);
    if (state != 0)
        return ATTEMPT_BUSY;
    uint64_t taken = designated ? WRITE_LOCKED | WRITERS_ASLEEP : WRITE_LOCKED;
    return PARK_CAS(&rwlock->state, &state, taken, PARK_ACQUIRE) ? ATTEMPT_TAKEN
                                                                 : ATTEMPT_LOST_RACE;
}

static bool mark_to_write(void *rwlock, uint32_t *expected)
{
    return mark(rwlock, UINT64_MAX, WRITERS_ASLEEP, expected);
}

bool preload_rwlock_write_slow(struct preload_rwlock *rwlock, bool behind_writers,
                               struct preload_timeout timeout)
{
    struct preload_contender contender = {
        .lock = rwlock,
        .word = preload_low_half(&rwlock->state),
        .offer = &rwlock->offer,
        .role = ROLE_EXCLUSIVE,
        .preferred = behind_writers,
        .backs_off = true,
        .take = take_to_write,
        .mark = mark_to_write,
    };
    if (preload_contend(&contender, timeout))
        return true;
    /* Readers must not go on waiting behind a writer that has left. Any other marks it again. */
    if (behind_writers) {
        uint64_t state = PARK_FETCH_AND(&rwlock->state, ~(uint64_t)ANY_ASLEEP, PARK_RELAXED);
        wake_marked(&rwlock->state, state, false);
    }
    return false;
}
