#include "profile.h"

#include "collect.h"
#include "text.h"

#include <stdlib.h>
#include <string.h>

static int compare(uint64_t a, uint64_t b)
{
    return (a > b) - (a < b);
}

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
    const struct row *a = left;
    const struct row *b = right;
    int order = compare_identity(a, b);
    return order != 0 ? order : compare(b->totals.total_ns, a->totals.total_ns);
}

static int compare_locks(const void *left, const void *right)
{
    const struct lock *a = left;
    const struct lock *b = right;
    return compare(b->totals.total_ns, a->totals.total_ns);
}

static int compare_sites(const void *left, const void *right)
{
    const struct site *a = left;
    const struct site *b = right;
    return compare(b->totals.total_ns, a->totals.total_ns);
}

static size_t copy_rows(struct profile *profile)
{
    const struct session *session = profile->session;
    uint32_t end = session_end(&session->row_count, MAX_ROWS);
    size_t count = 0;
    profile->rows = allocate(end, sizeof *profile->rows);
    for (uint32_t i = 1; i < end; i++) {
        if (PARK_LOAD(&session->rows[i].totals.waits, PARK_ACQUIRE) == 0)
            continue;
        struct row row = session->rows[i];
        row.process = checked(row.process, MAX_PROCESSES);
        row.stack = checked(row.stack, MAX_STACKS);
        totals_add(&profile->totals, row.totals);
        profile->dropped.locks += row.lock == 0 ? row.totals.waits : 0;
        profile->dropped.stacks += row.stack == 0 ? row.totals.waits : 0;
        profile->rows[count++] = row;
    }
    return count;
}

static uint64_t missing_events(const struct profile *profile)
{
    uint64_t events = 0;
    for (size_t pool = 0; pool < EVENT_POOLS; pool++)
        events += session_end(&profile->session->event_counts[pool], POOL_EVENTS) - 1;
    return events < profile->totals.waits ? profile->totals.waits - events : 0;
}

void profile_build(struct profile *profile)
{
    const struct session *session = profile->session;
    size_t count = copy_rows(profile);
    qsort(profile->rows, count, sizeof *profile->rows, compare_rows);
    profile->locks = allocate(count, sizeof *profile->locks);
    for (size_t i = 0; i < count; i++) {
        const struct row *row = &profile->rows[i];
        if (i == 0 || compare_identity(row - 1, row) != 0)
            profile->locks[profile->lock_count++].rows = row;
        struct lock *lock = &profile->locks[profile->lock_count - 1];
        lock->row_count++;
        totals_add(&lock->totals, row->totals);
    }
    qsort(profile->locks, profile->lock_count, sizeof *profile->locks, compare_locks);

    profile->dropped.threads = PARK_LOAD(&session->threads_lost, PARK_RELAXED);
    profile->dropped.waits = PARK_LOAD(&session->waits_lost, PARK_RELAXED);
    profile->dropped.events = session->trace ? missing_events(profile) : 0;
}

void profile_free(struct profile *profile)
{
    free(profile->rows);
    free(profile->locks);
}

/* One line of source is one site, however many copies the compiler made of it. */
static bool is_same_site(const struct backtrace *left, const struct backtrace *right)
{
    if (left->count == 0 || right->count == 0)
        return left->count == right->count;
    const struct frame *a = &left->frames[left->site];
    const struct frame *b = &right->frames[right->site];
    if (a->source.file && b->source.file)
        return a->source.line == b->source.line && strcmp(a->source.file, b->source.file) == 0;
    return a->module == b->module && a->offset == b->offset;
}

struct site *lock_sites(const struct profile *profile, const struct lock *lock, size_t *count)
{
    struct site *sites = allocate(lock->row_count, sizeof *sites);
    *count = 0;
    for (size_t i = 0; i < lock->row_count; i++) {
        const struct row *row = &lock->rows[i];
        struct backtrace trace =
            resolve_stack(profile->session, &profile->session->stacks[row->stack]);
        size_t at = 0;
        while (at < *count &&
               !(sites[at].kind == row->kind && is_same_site(&sites[at].trace, &trace)))
            at++;
        if (at == *count)
            sites[(*count)++] = (struct site){.kind = row->kind, .trace = trace};
        else
            free(trace.frames);
        totals_add(&sites[at].totals, row->totals);
    }
    qsort(sites, *count, sizeof *sites, compare_sites);
    return sites;
}

void free_sites(struct site *sites, size_t count)
{
    for (size_t i = 0; i < count; i++)
        free(sites[i].trace.frames);
    free(sites);
}

const char *access_name(uint32_t kind)
{
    if (kind == PARK_WAIT_READ)
        return "read";
    return kind == PARK_WAIT_WRITE ? "write" : NULL;
}
