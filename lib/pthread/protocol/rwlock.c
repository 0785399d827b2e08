/* Readers get in each other's way without ever waiting, by passing the state's cache line to and
 * fro. A collision is the only sign of that, so every one of them begins a back-off. */
#include "rwlock.h"

#include "observer.h"

static void wake_marked(const uint64_t *word, uint64_t state, bool offered)
{
    bool has_successor =
        (state & WRITERS_ASLEEP) && preload_wake_successor(preload_low_half(word), offered);
    if ((state & READERS_ASLEEP) || ((state & READERS_BEHIND) && !has_successor))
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

/* What a waiter does to the state. */
struct entrant {
    uint64_t *state;
    uint64_t obstacles;
    uint64_t hold;
    uint32_t own_mark;
    uint32_t owed_marks; /* once it is designated */
};

static enum preload_attempt take(void *lock, bool designated)
{
    const struct entrant *entrant = lock;
    return preload_rwlock_try(entrant->state, entrant->obstacles, entrant->hold,
                              designated ? entrant->owed_marks : 0);
}

static bool mark(void *lock, bool designated, uint32_t *expected)
{
    const struct entrant *entrant = lock;
    uint32_t marks = entrant->own_mark | (designated ? entrant->owed_marks : 0);
    uint64_t state = PARK_LOAD(entrant->state, PARK_RELAXED);
    *expected = (uint32_t)state | marks;
    return (state & entrant->obstacles) &&
           PARK_CAS(entrant->state, &state, state | marks, PARK_RELAXED);
}

static bool contend(struct preload_rwlock *rwlock, struct entrant *entrant,
                    enum preload_claim claim, struct preload_timeout timeout)
{
    struct preload_contender contender = {
        .lock = entrant,
        .word = preload_low_half(&rwlock->state),
        .offer = &rwlock->offer,
        .role = entrant->hold == ONE_READER ? ROLE_READER : ROLE_EXCLUSIVE,
        .claim = claim,
        .max_lapses = PARK_MAX_LAPSES, /* glibc's lets a waiter in however slow it is */
        .backs_off = true,
        .take = take,
        .mark = mark,
    };
    return preload_contend(&contender, timeout);
}

bool preload_rwlock_read_slow(struct preload_rwlock *rwlock, bool behind_writers,
                              struct preload_timeout timeout)
{
    struct entrant reader = {
        .state = &rwlock->state,
        .obstacles = preload_rwlock_obstacles(behind_writers),
        .hold = ONE_READER,
        .own_mark = behind_writers ? READERS_BEHIND : READERS_ASLEEP,
        .owed_marks = WRITERS_ASLEEP,
    };
    return contend(rwlock, &reader, behind_writers ? CLAIM_NEVER : CLAIM_WHEN_STARVED, timeout);
}

bool preload_rwlock_write_slow(struct preload_rwlock *rwlock, bool behind_writers,
                               struct preload_timeout timeout)
{
    struct entrant writer = {
        .state = &rwlock->state,
        .obstacles = UINT64_MAX,
        .hold = WRITE_LOCKED,
        .own_mark = WRITERS_ASLEEP,
        .owed_marks = WRITERS_ASLEEP | (behind_writers ? READERS_BEHIND : 0),
    };
    if (contend(rwlock, &writer, behind_writers ? CLAIM_AT_ONCE : CLAIM_WHEN_STARVED, timeout))
        return true;
    /* Readers must not go on waiting behind a writer that has left. Any other marks it again. */
    if (behind_writers) {
        uint64_t state = PARK_FETCH_AND(&rwlock->state, ~(uint64_t)ANY_ASLEEP, PARK_RELAXED);
        wake_marked(&rwlock->state, state, false);
    }
    return false;
}
