/* Adds rows up by the code that they came from. */
#include "profile.h"

#include "text.h"

#include <stdlib.h>

struct backtrace resolve_row(const struct session *session, const struct row *row)
{
    const struct stack *stack = &session->stacks[row->stack];
    return row->role == HOLDER ? resolve_unlock(session, stack) : resolve_stack(session, stack);
}

static int compare_totals(const void *left, const void *right)
{
    const struct path *a = left;
    const struct path *b = right;
    return compare(b->sum.totals.total_ns, a->sum.totals.total_ns);
}

static struct path *add_path(struct paths *paths, uint32_t kind, struct backtrace trace)
{
    paths->items = grow(paths->items, paths->count, sizeof *paths->items);
    paths->items[paths->count] = (struct path){.kind = kind, .trace = trace};
    return &paths->items[paths->count++];
}

static void sort_paths(struct paths paths, int (*order)(const void *, const void *))
{
    if (paths.count != 0)
        qsort(paths.items, paths.count, sizeof *paths.items, order);
}

static bool is_same_site(const struct backtrace *a, const struct backtrace *b)
{
    if (a->count == 0 || b->count == 0)
        return a->count == b->count;
    return compare_lines(&a->frames[a->site], &b->frames[b->site]) == 0;
}

struct paths lock_sites(const struct profile *profile, const struct lock *lock)
{
    struct paths sites = {0};
    for (size_t i = 0; i < lock->row_counts[WAITER]; i++) {
        const struct row *row = lock->rows[i];
        struct backtrace trace = resolve_row(profile->session, row);
        size_t at = 0;
        while (at < sites.count &&
               !(sites.items[at].kind == row->kind && is_same_site(&sites.items[at].trace, &trace)))
            at++;
        if (at == sites.count)
            add_path(&sites, row->kind, trace);
        else
            free(trace.frames);
        sum_add_row(&sites.items[at].sum, profile, row);
    }
    sort_paths(sites, compare_totals);
    return sites;
}

static int compare_origins(const void *left, const void *right)
{
    const struct row *a = *(const struct row *const *)left;
    const struct row *b = *(const struct row *const *)right;
    return a->stack != b->stack ? compare(a->stack, b->stack) : compare(a->kind, b->kind);
}

static int compare_code(const void *left, const void *right)
{
    const struct path *a = left;
    const struct path *b = right;
    int order = compare(a->kind, b->kind);
    return order != 0 ? order : compare_traces(&a->trace, &b->trace);
}

/* Recorded stacks also differ in libpark's frames, and in the compiler's copies of one line. */
static void merge_equal_paths(struct paths *paths)
{
    size_t count = 0;
    sort_paths(*paths, compare_code);
    for (size_t i = 0; i < paths->count; i++) {
        struct path *path = &paths->items[i];
        if (count != 0 && compare_code(&paths->items[count - 1], path) == 0) {
            sum_add(&paths->items[count - 1].sum, &path->sum);
            free(path->trace.frames);
        } else {
            paths->items[count++] = *path;
        }
    }
    paths->count = count;
}

struct paths group_paths(const struct profile *profile, const struct group *group, enum role role)
{
    size_t count = 0;
    for (size_t i = 0; i < group->lock_count; i++)
        count += group->locks[i]->row_counts[role];
    const struct row **rows = allocate(count, sizeof(struct row *));
    for (size_t i = 0, at = 0; i < group->lock_count; i++) {
        const struct lock *lock = group->locks[i];
        for (size_t j = 0; j < lock->row_counts[role]; j++)
            rows[at++] = lock->rows[j + (role == HOLDER ? lock->row_counts[WAITER] : 0)];
    }
    qsort(rows, count, sizeof(struct row *), compare_origins);

    struct paths paths = {0};
    struct path *path = NULL;
    for (size_t i = 0; i < count; i++) {
        if (!path || compare_origins(&rows[i - 1], &rows[i]) != 0)
            path = add_path(&paths, rows[i]->kind, resolve_row(profile->session, rows[i]));
        sum_add_row(&path->sum, profile, rows[i]);
    }
    free(rows);
    merge_equal_paths(&paths);
    sort_paths(paths, compare_totals);
    return paths;
}

void paths_free(struct paths paths)
{
    for (size_t i = 0; i < paths.count; i++)
        free(paths.items[i].trace.frames);
    free(paths.items);
}
