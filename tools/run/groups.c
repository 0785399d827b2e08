/* Finds the locks that belong together. A shared line would not do as the sign, since a wrapper has
 * one line for all the locks of a program. So it takes a whole stack. */
#include "profile.h"

#include "text.h"

#include <stdlib.h>

/* One stack has waited for one lock. */
struct use {
    uint64_t stack;
    uint64_t variable;
    const char *type;
    size_t lock;
};

static int compare_uses(const void *left, const void *right)
{
    const struct use *a = left;
    const struct use *b = right;
    if (a->stack != b->stack)
        return compare(a->stack, b->stack);
    if (a->variable != b->variable)
        return compare(a->variable, b->variable);
    return compare((uintptr_t)a->type, (uintptr_t)b->type);
}

static int compare_groups(const void *left, const void *right)
{
    const struct group *a = left;
    const struct group *b = right;
    return compare(b->totals.total_ns, a->totals.total_ns);
}

/* Until the groups are made, `group` leads to the longest of the locks that belong together. */
static size_t leader_of(struct lock *locks, size_t lock)
{
    while (locks[lock].group != lock) {
        locks[lock].group = locks[locks[lock].group].group;
        lock = locks[lock].group;
    }
    return lock;
}

static void unite(struct lock *locks, size_t first, size_t second)
{
    size_t a = leader_of(locks, first);
    size_t b = leader_of(locks, second);
    locks[a > b ? a : b].group = a > b ? b : a;
}

/* A stack's key covers its process. */
static void find_leaders(struct profile *profile)
{
    const struct session *session = profile->session;
    struct use *uses = allocate(profile->reading.ledger->row_count, sizeof *uses);
    size_t count = 0;
    for (size_t i = 0; i < profile->lock_count; i++) {
        struct lock *lock = &profile->locks[i];
        lock->group = i;
        uint64_t variable =
            variable_start(session, lock->rows[0]->lock, lock->rows[0]->lock_module);
        for (size_t j = 0; j < lock->row_counts[WAITER]; j++) {
            const struct row *row = lock->rows[j];
            if (row->stack != 0 && row->lock != 0)
                uses[count++] = (struct use){session->stacks[row->stack].key, variable,
                                             lock_type(row->kind), i};
        }
    }
    qsort(uses, count, sizeof *uses, compare_uses);
    for (size_t i = 1; i < count; i++) {
        if (compare_uses(&uses[i - 1], &uses[i]) == 0)
            unite(profile->locks, uses[i - 1].lock, uses[i].lock);
    }
    free(uses);
}

void group_locks(struct profile *profile)
{
    find_leaders(profile);
    struct group *groups = allocate(profile->lock_count, sizeof *groups);
    for (size_t i = 0; i < profile->lock_count; i++) {
        struct group *group = &groups[leader_of(profile->locks, i)];
        group->locks = grow(group->locks, group->lock_count, sizeof(struct lock *));
        group->locks[group->lock_count++] = &profile->locks[i];
        totals_add(&group->totals, profile->locks[i].totals);
    }
    for (size_t i = 0; i < profile->lock_count; i++) {
        if (groups[i].lock_count != 0)
            groups[profile->group_count++] = groups[i];
    }
    qsort(groups, profile->group_count, sizeof *groups, compare_groups);
    for (size_t i = 0; i < profile->group_count; i++) {
        for (size_t j = 0; j < groups[i].lock_count; j++)
            profile->locks[groups[i].locks[j] - profile->locks].group = i;
    }
    profile->groups = groups;
}

char *group_variable(const struct profile *profile, const struct group *group)
{
    const struct row *row = group->locks[0]->rows[0];
    uint64_t address = group->lock_count == 1
                           ? row->lock
                           : variable_start(profile->session, row->lock, row->lock_module);
    return lock_variable(profile->session, address, row->lock_module);
}

char *describe_group(const struct profile *profile, const struct group *group)
{
    const struct row *row = group->locks[0]->rows[0];
    char *variable = group_variable(profile, group);
    char *text =
        format("%s%s%s", lock_type(row->kind), variable ? " " : "", variable ? variable : "");
    free(variable);
    if (group->lock_count == 1)
        return text;
    char *counted = format("%s, %zu locks", text, group->lock_count);
    free(text);
    return counted;
}
