#include "reading.h"

#include "collect.h"
#include "text.h"

#include <sched.h>

enum {
    COPY_ATTEMPTS = 50 /* the thread may be stopped or dead, in the middle of a change */
};

static void copy_rows(struct ledger *copy, const struct ledger *ledger)
{
    uint32_t end = session_end(&ledger->row_count, MAX_ROWS);
    for (uint32_t i = 1; i < end; i++) {
        if (PARK_LOAD(&ledger->rows[i].totals.waits, PARK_ACQUIRE) == 0)
            continue;
        copy->rows[i].totals = ledger->rows[i].totals;
        if (ledger->rows[i].role == WAITER)
            copy->histograms[i] = ledger->histograms[i];
    }
}

static void copy_events(struct ledger *copy, const struct ledger *ledger, enum role role)
{
    for (size_t pool = 0; pool < EVENT_POOLS; pool++) {
        uint32_t end = session_end(&ledger->event_counts[role][pool], POOL_EVENTS);
        copy->event_counts[role][pool] = end - 1;
        for (uint32_t i = 1; i < end; i++) {
            const struct event *event = &ledger->events[role][pool][i];
            if (PARK_LOAD(&event->row, PARK_ACQUIRE) != 0)
                copy->events[role][pool][i] = *event;
        }
    }
}

static struct tally copy_tally(const struct tally *tally)
{
    for (int attempt = 1;; attempt++) {
        uint32_t version = PARK_LOAD(&tally->version, PARK_ACQUIRE);
        struct tally copy = *tally;
        PARK_FENCE(PARK_ACQUIRE);
        if (attempt == COPY_ATTEMPTS ||
            (version % 2 == 0 && PARK_LOAD(&tally->version, PARK_RELAXED) == version)) {
            copy.row = checked(copy.row, MAX_ROWS);
            return copy;
        }
        sched_yield();
    }
}

/* Last, since a tally may name a row that was made during the reading. */
static void copy_identities(struct ledger *copy, const struct ledger *ledger)
{
    copy->row_count = session_end(&ledger->row_count, MAX_ROWS) - 1;
    for (uint32_t i = 1; i <= copy->row_count; i++) {
        struct row row = ledger->rows[i];
        row.process = checked(row.process, MAX_PROCESSES);
        row.stack = checked(row.stack, MAX_STACKS);
        row.role = (uint16_t)checked(row.role, ROLES);
        row.totals = copy->rows[i].totals;
        copy->rows[i] = row;
    }
}

/* The rows before the tallies, so that nothing is counted in both. */
static struct reading read_session(const struct session *session, bool as_mark)
{
    struct ledger *copy = allocate_pages(sizeof *copy);
    copy->with_events = session->ledger.with_events && !as_mark;
    copy_rows(copy, &session->ledger);
    for (enum role role = WAITER; copy->with_events && role < ROLES; role++)
        copy_events(copy, &session->ledger, role);

    int64_t now = session_now();
    for (uint32_t i = 1; i < session_end(&session->thread_count, MAX_THREADS); i++) {
        int32_t tid = PARK_LOAD(&session->threads[i].owner, PARK_ACQUIRE);
        if (tid <= 0)
            continue;
        struct tally tally = copy_tally(&session->threads[i].tally);
        if (as_mark && tally.row != 0 && tally.ended == 0) {
            copy->rows[tally.row].totals.total_ns +=
                now > tally.began ? (uint64_t)(now - tally.began) : 0;
            tally.row = 0;
        }
        tally_close(copy, &tally, tid, now);
    }
    copy_identities(copy, &session->ledger);
    return (struct reading){session->began, now, PARK_LOAD(&session->waits_lost, PARK_RELAXED),
                            copy};
}

struct reading read_run(const struct session *session)
{
    return read_session(session, false);
}

struct reading read_mark(const struct session *session)
{
    return read_session(session, true);
}

static void reduce(uint64_t *value, uint64_t by)
{
    *value = *value > by ? *value - by : 0;
}

static void subtract_row(struct ledger *ledger, const struct ledger *mark, uint32_t index)
{
    struct totals *totals = &ledger->rows[index].totals;
    const struct totals *before = &mark->rows[index].totals;
    reduce(&totals->waits, before->waits);
    reduce(&totals->total_ns, before->total_ns);
    uint64_t bound = totals->total_ns;
    for (unsigned i = 0; ledger->rows[index].role == WAITER && i < BUCKETS; i++) {
        uint64_t *count = &ledger->histograms[index].counts[i];
        reduce(count, mark->histograms[index].counts[i]);
        if (*count != 0)
            bound = i + 1 < BUCKETS ? bucket_floor(i + 1) : UINT64_MAX;
    }
    /* Unless it is a new record, the worst wait of the period is known only by its bucket. */
    if (totals->worst_ns == before->worst_ns && totals->worst_ns > bound)
        totals->worst_ns = bound;
}

struct reading read_since(const struct session *session, struct reading *mark)
{
    struct reading reading = read_run(session);
    struct reading next = read_mark(session);
    for (uint32_t i = 1; i <= mark->ledger->row_count; i++)
        subtract_row(reading.ledger, mark->ledger, i);
    reading.began = mark->ended;
    reduce(&reading.waits_lost, mark->waits_lost);
    reading_free(mark);
    *mark = next;
    return reading;
}

void reading_free(struct reading *reading)
{
    free_pages(reading->ledger, sizeof *reading->ledger);
    reading->ledger = NULL;
}
