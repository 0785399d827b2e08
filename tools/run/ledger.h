/* The sums of a profile. The threads of the program add to the one in the session, and park-run
 * reports from a copy. A record is named by its index, and 0 names none. */
#ifndef PARK_RUN_LEDGER_H
#define PARK_RUN_LEDGER_H

#include <park/detail/atomic.h>

enum {
    MAX_ROWS = 65536,
    MAX_NAMED_ROWS = MAX_ROWS / 8 * 7, /* after these, a row stands for all locks at a stack */

    /* Events of different lengths go to different pools, so short ones cannot crowd out others. */
    EVENT_POOLS = 4,
    POOL_EVENTS = 32768,

    BUCKETS = 128
};

enum role {
    WAITER,
    HOLDER,
    ROLES
};

/* For a holder: its contended unlocks, and the time for which others had waited at those. */
struct totals {
    uint64_t waits;
    uint64_t total_ns;
    uint64_t worst_ns;
};

/* One lock, and one stack that waited for it or released it to a waiter. */
struct row {
    uint64_t key;
    uint64_t lock;
    uint32_t process;
    uint32_t stack;
    uint32_t lock_module;
    uint16_t kind;
    uint16_t role;
    struct totals totals; /* atomic */
};

/* Waits by length, in steps of 64 ns up to 512 ns, and from there in four steps to a doubling. */
struct histogram {
    uint64_t counts[BUCKETS];
};

struct event {
    int64_t began;
    int64_t ended;
    int32_t tid;
    uint32_t row; /* stored last */
};

struct ledger {
    bool with_events;
    _Alignas(64) uint32_t row_count;
    _Alignas(64) uint32_t event_counts[ROLES][EVENT_POOLS];
    _Alignas(64) struct row rows[MAX_ROWS];
    struct histogram histograms[MAX_ROWS]; /* atomic; only of waiters */
    struct event events[ROLES][EVENT_POOLS][POOL_EVENTS];
};

/* What a thread has not yet added to the rows. A wait ends with the lock held, so all that happens
 * then is a store to `ended`, and the sums are made when the next wait begins. Waits in a row at
 * one place add up in `run`, which no other CPU writes. */
struct tally {
    uint32_t version; /* odd while a wait moves on, so that a reader never finds it twice */
    uint32_t row;     /* of the last wait; 0 once it is counted */
    int64_t began;
    int64_t ended; /* 0 until then */

    /* Atomic. Up to here, the wait is blamed on holders, of which that row is the last. */
    int64_t blamed_until;
    uint32_t blamed_row;

    uint32_t run_row;
    int64_t run_began;
    struct totals run;
    uint64_t run_buckets[BUCKETS / 64]; /* a bit for each of `run_counts` that is not 0 */
    uint32_t run_counts[BUCKETS];
};

/* Returns a new index below `capacity`, or 0. Racing threads may overshoot the count. */
static inline uint32_t session_take(uint32_t *count, uint32_t capacity)
{
    if (PARK_LOAD(count, PARK_RELAXED) >= capacity - 1)
        return 0;
    uint32_t index = PARK_FETCH_ADD(count, 1, PARK_RELAXED) + 1;
    return index < capacity ? index : 0;
}

/* One past the last index that was given out. */
static inline uint32_t session_end(const uint32_t *count, uint32_t capacity)
{
    uint32_t last = PARK_LOAD(count, PARK_RELAXED);
    return last < capacity ? last + 1 : capacity;
}

static inline void totals_add(struct totals *sum, struct totals part)
{
    sum->waits += part.waits;
    sum->total_ns += part.total_ns;
    if (part.worst_ns > sum->worst_ns)
        sum->worst_ns = part.worst_ns;
}

/* The shortest wait in a bucket. */
static inline uint64_t bucket_floor(unsigned bucket)
{
    return 64 * (bucket < 8 ? bucket : (uint64_t)(4 + bucket % 4) << (bucket / 4 - 1));
}

void row_add(struct row *row, struct totals part);
void ledger_add_event(struct ledger *ledger, enum role role, struct event event);

/* Counts the tally's wait, which has ended, if it is not counted yet. */
void tally_settle(struct ledger *ledger, struct tally *tally, int32_t tid);

/* Adds all that is left to the rows. A wait that has not ended counts until `now`. */
void tally_close(struct ledger *ledger, struct tally *tally, int32_t tid, int64_t now);

#endif
