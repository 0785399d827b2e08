/* Moves a thread's waits into the rows and the trace. A thread does so itself, and park-run does it
 * for one that can no longer. */
#include "session.h"

static void flush_run(struct session *session, struct tally *tally)
{
    struct totals run = tally->run;
    tally->run = (struct totals){0};
    if (run.waits == 0 || tally->run_row >= MAX_ROWS)
        return;
    struct totals *sum = &session->rows[tally->run_row].totals;
    PARK_FETCH_ADD(&sum->total_ns, run.total_ns, PARK_RELAXED);
    uint64_t worst = PARK_LOAD(&sum->worst_ns, PARK_RELAXED);
    while (worst < run.worst_ns && !PARK_CAS(&sum->worst_ns, &worst, run.worst_ns, PARK_RELAXED)) {
    }
    /* Release: whoever sees a row's waits also sees its stack and modules. */
    PARK_FETCH_ADD(&sum->waits, run.waits, PARK_RELEASE);
}

/* The pools begin at 0, 10 µs, 100 µs and 1 ms. A wait may also use those for shorter ones. */
static void add_event(struct session *session, const struct tally *tally, int32_t tid)
{
    int pool = 0;
    for (int64_t ns = 10000; pool < EVENT_POOLS - 1 && tally->ended - tally->began >= ns; ns *= 10)
        pool++;
    for (; pool >= 0; pool--) {
        uint32_t index = session_take(&session->event_counts[pool], POOL_EVENTS);
        if (index == 0)
            continue;
        struct event *event = &session->events[pool][index];
        event->began = tally->began;
        event->ended = tally->ended;
        event->tid = tid;
        PARK_STORE(&event->row, tally->row, PARK_RELEASE);
        return;
    }
}

void tally_settle(struct session *session, struct tally *tally, int32_t tid)
{
    if (tally->row == 0)
        return;
    if (tally->ended < tally->began)
        tally->ended = tally->began;
    if (tally->row != tally->run_row) {
        flush_run(session, tally);
        tally->run_row = tally->row;
    }
    if (session->trace)
        add_event(session, tally, tid);
    uint64_t ns = (uint64_t)(tally->ended - tally->began);
    totals_add(&tally->run, (struct totals){1, ns, ns});
    tally->row = 0;
}

void tally_close(struct session *session, struct tally *tally, int32_t tid, int64_t now)
{
    if (tally->ended == 0)
        tally->ended = now;
    tally_settle(session, tally, tid);
    flush_run(session, tally);
}

void thread_retire(struct session *session, struct thread *thread, int32_t tid)
{
    int32_t owner = tid;
    if (!PARK_CAS(&thread->owner, &owner, THREAD_BUSY, PARK_ACQUIRE))
        return;
    tally_close(session, &thread->tally, tid, session_now());
    PARK_STORE(&thread->sequence, (thread->sequence + 1) & ~1U, PARK_RELAXED);
    PARK_STORE(&thread->holds_end, 0, PARK_RELAXED);
    PARK_STORE(&thread->holds_lost, 0, PARK_RELAXED);
    PARK_STORE(&thread->owner, 0, PARK_RELEASE);
}
