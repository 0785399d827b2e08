/* park_seqlock: readers copy a small payload without writing anything, and retry if a writer got in
 * between. Four bytes; all zero is unlocked.
 *
 *     do {                                                park_seqlock_lock_write(&lock);
 *         ticket = park_seqlock_begin_read(&lock);        park_seqlock_store(&shared, &next, size);
 *         park_seqlock_load(&copy, &shared, size);        park_seqlock_unlock_write(&lock);
 *     } while (!park_seqlock_end_read(&lock, ticket));
 *
 * The copy may be torn until end_read returns true, so do not act on it before. A reader that
 * stalls across an exact multiple of 2^30 writes can accept a torn copy. */
#ifndef PARK_SEQLOCK_H
#define PARK_SEQLOCK_H

#include <park/detail/atomic.h>

PARK_BEGIN_DECLS

/* park_seqlock.state
 *
 *   bit 0    WRITING
 *   bit 1    HAS_PARKED: the writer must visit the lot. Set only with WRITING, under the bucket
 *            lock, by a reader or writer that then joins the queue.
 *   bits 2+  the number of finished writes
 */
typedef struct PARK_LOCKABLE park_seqlock {
    uint32_t state;
} park_seqlock;

/* All zero, for an initialiser that must name a value. */
/* clang-format off */
#define PARK_SEQLOCK_INIT {0}
/* clang-format on */

enum {
    PARK_SEQLOCK_WRITING = 1,
    PARK_SEQLOCK_HAS_PARKED = 2,
    PARK_SEQLOCK_STEP = 4
};

/* Excludes other writers. */
PARK_INLINE void park_seqlock_lock_write(park_seqlock *lock) PARK_LOCKS(lock);

/* Ends a write, so that overlapping readers retry. Aborts if no write is in progress. */
PARK_INLINE void park_seqlock_unlock_write(park_seqlock *lock) PARK_UNLOCKS(lock);

/* Ends a write that changed nothing, so that readers need not retry. Aborts likewise. */
PARK_INLINE void park_seqlock_abandon_write(park_seqlock *lock) PARK_UNLOCKS(lock);

/* Waits out a write in progress, asleep if it is long, and returns a ticket for end_read. */
PARK_INLINE uint32_t park_seqlock_begin_read(park_seqlock *lock);

/* Whether all that was loaded since begin_read is consistent. */
PARK_INLINE PARK_MUST_CHECK bool park_seqlock_end_read(const park_seqlock *lock, uint32_t ticket);

/* In a forked child, ends a write that another thread of the parent had begun. Returns true if
 * there was one: the payload may then be torn, and the caller must write it anew. */
PARK_API bool park_seqlock_after_fork(park_seqlock *lock);

/* Copy a payload out of and into shared memory without a data race. Any size and alignment. */
PARK_INLINE void park_seqlock_load(void *copy, const void *shared, size_t size);
PARK_INLINE void park_seqlock_store(void *shared, const void *copy, size_t size);

#ifdef PARK_DEFINE_INLINES

/* Returns a state without WRITING. */
PARK_API uint32_t park_seqlock_wait_slow(park_seqlock *lock);
PARK_API void park_seqlock_end_write_slow(park_seqlock *lock, uint32_t step);

PARK_INLINE void park_seqlock_lock_write(park_seqlock *lock)
{
    uint32_t state = PARK_LOAD(&lock->state, PARK_RELAXED);
    PARK_ANNOTATE(will_lock, lock);
    do {
        if (PARK_UNLIKELY(state & PARK_SEQLOCK_WRITING))
            state = park_seqlock_wait_slow(lock);
    } while (!PARK_CAS(&lock->state, &state, state | PARK_SEQLOCK_WRITING, PARK_ACQUIRE));
    /* A reader that sees any store of this write must then see WRITING in end_read. */
    PARK_FENCE(PARK_RELEASE);
    PARK_ANNOTATE(locked, lock);
}

static inline void park_seqlock_end_write(park_seqlock *lock, uint32_t step)
{
    uint32_t count = PARK_LOAD(&lock->state, PARK_RELAXED) & ~(PARK_SEQLOCK_STEP - 1U);
    uint32_t writing = count | PARK_SEQLOCK_WRITING;
    PARK_ANNOTATE(unlocking, lock);
    if (PARK_UNLIKELY(!PARK_CAS(&lock->state, &writing, count + step, PARK_RELEASE)))
        park_seqlock_end_write_slow(lock, step);
}

PARK_INLINE void park_seqlock_unlock_write(park_seqlock *lock)
{
    park_seqlock_end_write(lock, PARK_SEQLOCK_STEP);
}

PARK_INLINE void park_seqlock_abandon_write(park_seqlock *lock)
{
    park_seqlock_end_write(lock, 0);
}

PARK_INLINE uint32_t park_seqlock_begin_read(park_seqlock *lock)
{
    uint32_t state = PARK_LOAD(&lock->state, PARK_ACQUIRE);
    if (PARK_UNLIKELY(state & PARK_SEQLOCK_WRITING))
        state = park_seqlock_wait_slow(lock);
    PARK_ANNOTATE(acquire, lock);
    return state;
}

PARK_INLINE bool park_seqlock_end_read(const park_seqlock *lock, uint32_t ticket)
{
    /* Pairs with the fence in lock_write, through any payload byte that this reader saw change. */
    PARK_FENCE(PARK_ACQUIRE);
    return PARK_LOAD(&lock->state, PARK_RELAXED) == ticket;
}

typedef uintptr_t __attribute__((may_alias)) park_seqlock_word;

/* It depends on the shared side alone, so readers and writers cut a payload at the same places. */
static inline bool park_seqlock_word_fits(const uint8_t *shared, size_t left)
{
    return left >= sizeof(uintptr_t) && (uintptr_t)shared % sizeof(uintptr_t) == 0;
}

PARK_INLINE void park_seqlock_load(void *copy, const void *shared, size_t size)
{
    uint8_t *to = (uint8_t *)copy;
    const uint8_t *from = (const uint8_t *)shared;
    for (size_t at = 0; at < size;) {
        if (park_seqlock_word_fits(from + at, size - at)) {
            const void *place = from + at;
            uintptr_t word = PARK_LOAD((const park_seqlock_word *)place, PARK_RELAXED);
            __builtin_memcpy(to + at, &word, sizeof word);
            at += sizeof word;
        } else {
            to[at] = PARK_LOAD(from + at, PARK_RELAXED);
            at++;
        }
    }
}

PARK_INLINE void park_seqlock_store(void *shared, const void *copy, size_t size)
{
    uint8_t *to = (uint8_t *)shared;
    const uint8_t *from = (const uint8_t *)copy;
    for (size_t at = 0; at < size;) {
        if (park_seqlock_word_fits(to + at, size - at)) {
            void *place = to + at;
            uintptr_t word;
            __builtin_memcpy(&word, from + at, sizeof word);
            PARK_STORE((park_seqlock_word *)place, word, PARK_RELAXED);
            at += sizeof word;
        } else {
            PARK_STORE(to + at, from[at], PARK_RELAXED);
            at++;
        }
    }
}

#endif

PARK_END_DECLS

#endif
