/* Moves a thread's waits into the rows and the trace. A thread does so itself, and park-run does it
 * for one that can no longer. */
#include "session.h"

enum {
    /* A reader may miss a run that is flushed while it reads, so a run is kept short. */
    RUN_NS = 10000000
};

void row_add(struct row *row, struct totals part)
{
    struct totals *sum = &row->totals;
    PARK_FETCH_ADD(&sum->total_ns, part.total_ns, PARK_RELAXED);
    uint64_t worst = PARK_LOAD(&sum->worst_ns, PARK_RELAXED);
    while (worst < part.worst_ns &&
           !PARK_CAS(&sum->worst_ns, &worst, part.worst_ns, PARK_RELAXED)) {
    }
    /* Release: whoever sees a row's waits also sees its stack and modules. */
    PARK_FETCH_ADD(&sum->waits, part.waits, PARK_RELEASE);
}

static void flush_run(struct ledger *ledger, struct tally *tally)
{
    struct totals run = tally->run;
    uint32_t row = tally->run_row < MAX_ROWS ? tally->run_row : 0;
    tally->run = (struct totals){0};
    for (unsigned word = 0; word < BUCKETS / 64; word++) {
        for (uint64_t *bits = &tally->run_buckets[word]; *bits != 0; *bits &= *bits - 1) {
            unsigned bucket = word * 64 + (unsigned)__builtin_ctzll(*bits);
            PARK_FETCH_ADD(&ledger->histograms[row].counts[bucket], tally->run_counts[bucket],
                           PARK_RELAXED);
            tally->run_counts[bucket] = 0;
        }
    }
    if (run.waits != 0)
        row_add(&ledger->rows[row], run);
}

/* The pools begin at 0, 10 µs, 100 µs and 1 ms. An event may also use those for shorter ones. */
void ledger_add_event(struct ledger *ledger, enum role role, struct event event)
{
    if (!ledger->with_events)
        return;
    int pool = 0;
    for (int64_t ns = 10000; pool < EVENT_POOLS - 1 && event.ended - event.began >= ns; ns *= 10)
        pool++;
    for (; pool >= 0; pool--) {
        uint32_t index = session_take(&ledger->event_counts[role][pool], POOL_EVENTS);
        if (index == 0)
            continue;
        struct event *place = &ledger->events[role][pool][index];
        *place = (struct event){event.began, event.ended, event.tid, 0};
        PARK_STORE(&place->row, event.row, PARK_RELEASE);
        return;
    }
}

static unsigned bucket_of(uint64_t ns)
{
    uint64_t steps = ns / 64;
    if (steps < 8)
        return (unsigned)steps;
    unsigned shift = 61 - (unsigned)__builtin_clzll(steps);
    unsigned bucket = 4 * shift + (unsigned)(steps >> shift);
    return bucket < BUCKETS ? bucket : BUCKETS - 1;
}

/* The time that it takes to wake up goes to the holder that made the thread sleep. */
static void blame_the_rest(struct ledger *ledger, const struct tally *tally)
{
    uint32_t row = PARK_LOAD(&tally->blamed_row, PARK_RELAXED);
    int64_t until = PARK_LOAD(&tally->blamed_until, PARK_RELAXED);
    if (row != 0 && row < MAX_ROWS && tally->began < until && until < tally->ended)
        PARK_FETCH_ADD(&ledger->rows[row].totals.total_ns, (uint64_t)(tally->ended - until),
                       PARK_RELAXED);
}

void tally_settle(struct ledger *ledger, struct tally *tally, int32_t tid)
{
    if (tally->row == 0)
        return;
    PARK_STORE(&tally->version, tally->version | 1, PARK_RELAXED);
    PARK_FENCE(PARK_RELEASE);
    if (tally->ended < tally->began)
        tally->ended = tally->began;
    if (tally->row != tally->run_row || tally->began - tally->run_began > RUN_NS) {
        flush_run(ledger, tally);
        tally->run_row = tally->row;
        tally->run_began = tally->began;
    }
    ledger_add_event(ledger, WAITER, (struct event){tally->began, tally->ended, tid, tally->row});
    blame_the_rest(ledger, tally);

    uint64_t ns = (uint64_t)(tally->ended - tally->began);
    unsigned bucket = bucket_of(ns);
    totals_add(&tally->run, (struct totals){1, ns, ns});
    tally->run_buckets[bucket / 64] |= UINT64_C(1) << bucket % 64;
    tally->run_counts[bucket]++;
    tally->row = 0;
    PARK_STORE(&tally->version, tally->version + 1, PARK_RELEASE);
}

void tally_close(struct ledger *ledger, struct tally *tally, int32_t tid, int64_t now)
{
    if (tally->ended == 0) {
        tally->ended = now;
        PARK_STORE(&tally->blamed_row, 0, PARK_RELAXED); /* the lock has another holder by now */
    }
    tally_settle(ledger, tally, tid);
    flush_run(ledger, tally);
}

void thread_retire(struct session *session, struct thread *thread, int32_t tid)
{
    int32_t owner = tid;
    if (!PARK_CAS(&thread->owner, &owner, THREAD_BUSY, PARK_ACQUIRE))
        return;
    tally_close(&session->ledger, &thread->tally, tid, session_now());
    PARK_STORE(&thread->sequence, (thread->sequence + 1) & ~1U, PARK_RELAXED);
    PARK_STORE(&thread->holds_end, 0, PARK_RELAXED);
    PARK_STORE(&thread->holds_lost, 0, PARK_RELAXED);
    PARK_STORE(&thread->owner, 0, PARK_RELEASE);
}
