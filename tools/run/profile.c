#include "profile.h"

#include "text.h"

#include <stdlib.h>
#include <string.h>

static int compare_identity(const struct row *a, const struct row *b)
{
    if (a->process != b->process)
        return compare(a->process, b->process);
    if (a->lock != b->lock)
        return compare(a->lock, b->lock);
    if (a->lock_module != b->lock_module)
        return compare(a->lock_module, b->lock_module);
    return strcmp(lock_type(a->kind), lock_type(b->kind));
}

static int compare_rows(const void *left, const void *right)
{
    const struct row *a = *(const struct row *const *)left;
    const struct row *b = *(const struct row *const *)right;
    int order = compare_identity(a, b);
    order = order != 0 ? order : compare(a->role, b->role);
    return order != 0 ? order : compare(b->totals.total_ns, a->totals.total_ns);
}

static int compare_locks(const void *left, const void *right)
{
    const struct lock *a = left;
    const struct lock *b = right;
    return compare(b->totals.total_ns, a->totals.total_ns);
}

static size_t list_rows(struct profile *profile)
{
    const struct ledger *ledger = profile->reading.ledger;
    size_t count = 0;
    profile->rows = allocate(ledger->row_count, sizeof(struct row *));
    for (uint32_t i = 1; i <= ledger->row_count; i++) {
        const struct row *row = &ledger->rows[i];
        if (row->totals.waits != 0 || (row->role == HOLDER && row->totals.total_ns != 0))
            profile->rows[count++] = row;
    }
    qsort(profile->rows, count, sizeof(struct row *), compare_rows);
    return count;
}

/* Holders come after waiters, so those of a lock with no waits are left out. */
static void list_locks(struct profile *profile, size_t row_count)
{
    struct lock *lock = NULL;
    profile->locks = allocate(row_count, sizeof *profile->locks);
    for (size_t i = 0; i < row_count; i++) {
        const struct row *row = profile->rows[i];
        if (!lock || compare_identity(lock->rows[0], row) != 0) {
            if (row->role == HOLDER)
                continue;
            lock = &profile->locks[profile->lock_count++];
            lock->rows = &profile->rows[i];
        }
        lock->row_counts[row->role]++;
        if (row->role == HOLDER) {
            profile->dropped.holds += row->totals.waits;
            continue;
        }
        totals_add(&lock->totals, row->totals);
        totals_add(&profile->totals, row->totals);
        profile->dropped.locks += row->lock == 0 ? row->totals.waits : 0;
        profile->dropped.stacks += row->stack == 0 ? row->totals.waits : 0;
    }
    qsort(profile->locks, profile->lock_count, sizeof *profile->locks, compare_locks);
}

/* Only a full pool drops any. While the program runs, the counts can differ without that. */
static uint64_t missing_events(const struct reading *reading, enum role role, uint64_t expected)
{
    const struct ledger *ledger = reading->ledger;
    if (session_end(&ledger->event_counts[role][0], POOL_EVENTS) < POOL_EVENTS)
        return 0;
    uint64_t events = 0;
    for (size_t pool = 0; pool < EVENT_POOLS; pool++) {
        for (uint32_t i = 1; i < session_end(&ledger->event_counts[role][pool], POOL_EVENTS); i++)
            events += ledger->events[role][pool][i].ended >= reading->began;
    }
    return events < expected ? expected - events : 0;
}

struct profile profile_build(const struct session *session, char **command, struct reading reading)
{
    struct profile profile = {.session = session, .command = command, .reading = reading};
    list_locks(&profile, list_rows(&profile));
    group_locks(&profile);
    profile.dropped.threads = PARK_LOAD(&session->threads_lost, PARK_RELAXED);
    profile.dropped.waits = reading.waits_lost;
    profile.dropped.events = missing_events(&reading, WAITER, profile.totals.waits);
    profile.dropped.holds = missing_events(&reading, HOLDER, profile.dropped.holds);
    return profile;
}

void profile_free(struct profile *profile)
{
    for (size_t i = 0; i < profile->group_count; i++)
        free(profile->groups[i].locks);
    free(profile->groups);
    free(profile->rows);
    free(profile->locks);
    reading_free(&profile->reading);
}

static void add_parts(struct sum *sum, struct totals totals, const struct histogram *histogram)
{
    totals_add(&sum->totals, totals);
    for (unsigned i = 0; i < BUCKETS; i++)
        sum->histogram.counts[i] += histogram->counts[i];
}

void sum_add(struct sum *sum, const struct sum *part)
{
    add_parts(sum, part->totals, &part->histogram);
}

void sum_add_row(struct sum *sum, const struct profile *profile, const struct row *row)
{
    const struct ledger *ledger = profile->reading.ledger;
    add_parts(sum, row->totals, &ledger->histograms[row - ledger->rows]);
}

void sum_add_lock(struct sum *sum, const struct profile *profile, const struct lock *lock)
{
    for (size_t i = 0; i < lock->row_counts[WAITER]; i++)
        sum_add_row(sum, profile, lock->rows[i]);
}

void sum_add_group(struct sum *sum, const struct profile *profile, const struct group *group)
{
    for (size_t i = 0; i < group->lock_count; i++)
        sum_add_lock(sum, profile, group->locks[i]);
}

/* The middle of the bucket that has the wait of that rank. The longest wait is known exactly. */
uint64_t sum_percentile(const struct sum *sum, unsigned percent)
{
    uint64_t count = 0;
    for (unsigned i = 0; i < BUCKETS; i++)
        count += sum->histogram.counts[i];
    uint64_t rank = (count * percent + 99) / 100;
    uint64_t worst = sum->totals.worst_ns;
    uint64_t passed = 0;
    for (unsigned i = 0; i < BUCKETS && rank < count; i++) {
        passed += sum->histogram.counts[i];
        uint64_t middle = (bucket_floor(i) + bucket_floor(i + 1)) / 2;
        if (passed >= rank)
            return middle < worst ? middle : worst;
    }
    return worst;
}

const char *access_name(uint32_t kind)
{
    if (kind == PARK_WAIT_READ)
        return "read";
    return kind == PARK_WAIT_WRITE ? "write" : NULL;
}
