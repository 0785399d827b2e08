/* The profile for a person. Under each lock, its stacks are a tree from the innermost frame out. So
 * however many frames they share, the time is split where they first differ. */
#include "collect.h"
#include "names.h"
#include "profile.h"
#include "text.h"
#include "wrappers.h"

#include <inttypes.h>
#include <stdlib.h>

enum {
    BRANCHES_SHOWN = 5,
    CALLERS_SHOWN = 2, /* of a stack that is not shown whole */
    COLUMNS_WIDTH = 48,

    /* In percent. */
    SPLIT_SHARE = 10, /* of its lock's time, for a branch to be split further */
    WHOLE_SHARE = 25, /* of all time, for a stack to be shown whole */
    DETAIL_SHARE = 1  /* of all time, for a branch to have more than one caller or split */
};

struct node {
    const struct frame *frame; /* null if no stack was recorded */
    uint32_t kind;
    struct sum sum;
    struct node *callers;
    size_t caller_count;
};

struct tree {
    enum role role;
    uint64_t lock_ns;
    uint64_t known_ns; /* the part of that which is in the tree */
    uint64_t all_ns;
};

static struct node *caller_of(struct node *node, const struct frame *frame, uint32_t kind)
{
    for (size_t i = 0; i < node->caller_count; i++) {
        struct node *caller = &node->callers[i];
        if (caller->kind == kind &&
            (caller->frame && frame ? compare_lines(caller->frame, frame) == 0
                                    : caller->frame == frame))
            return caller;
    }
    node->callers = grow(node->callers, node->caller_count, sizeof *node->callers);
    node->callers[node->caller_count] = (struct node){.frame = frame, .kind = kind};
    return &node->callers[node->caller_count++];
}

static void add_to_tree(struct node *node, const struct path *path)
{
    const struct backtrace *trace = &path->trace;
    sum_add(&node->sum, &path->sum);
    if (trace->count == 0)
        sum_add(&caller_of(node, NULL, path->kind)->sum, &path->sum);
    for (size_t i = real_caller(trace); i < trace->count; i = next_own_frame(trace, i + 1)) {
        node = caller_of(node, &trace->frames[i], path->kind);
        sum_add(&node->sum, &path->sum);
    }
}

/* NOLINTNEXTLINE(misc-no-recursion): as deep as a stack. */
static void free_tree(struct node *node)
{
    for (size_t i = 0; i < node->caller_count; i++)
        free_tree(&node->callers[i]);
    free(node->callers);
}

static int compare_nodes(const void *left, const void *right)
{
    const struct node *a = left;
    const struct node *b = right;
    return compare(b->sum.totals.total_ns, a->sum.totals.total_ns);
}

static double percent(uint64_t part, uint64_t whole)
{
    return whole == 0 ? 0 : 100 * (double)part / (double)whole;
}

static void print_columns(const struct sum *sum, enum role role)
{
    fprintf(stderr, "%9s", duration(sum->totals.total_ns).text);
    if (role == HOLDER)
        fprintf(stderr, "%*s", COLUMNS_WIDTH - 9, "");
    else
        fprintf(stderr, " %9" PRIu64 " %8s %8s %8s  ", sum->totals.waits,
                duration(sum_percentile(sum, 50)).text, duration(sum_percentile(sum, 99)).text,
                duration(sum->totals.worst_ns).text);
}

static void print_share(const struct tree *tree, const struct sum *sum, int depth)
{
    print_columns(sum, tree->role);
    fprintf(stderr, "%*.0f%% ", 4 + 2 * depth, percent(sum->totals.total_ns, tree->lock_ns));
}

static void print_place(const struct frame *frame)
{
    if (frame)
        print_frame(frame);
    else
        fputs("(no stack was recorded)", stderr);
}

static void print_callers(const struct tree *tree, struct node *node, int depth);

/* NOLINTNEXTLINE(misc-no-recursion): as deep as a stack. */
static void print_branch(const struct tree *tree, struct node *node, int depth)
{
    print_share(tree, &node->sum, depth);
    if (depth > 0)
        fputs("from ", stderr);
    else
        fputs(tree->role == HOLDER ? "held by " : "waiting in ", stderr);
    print_place(node->frame);
    if (depth == 0 && access_name(node->kind))
        fprintf(stderr, ", to %s", access_name(node->kind));
    fputc('\n', stderr);

    struct node *fork = node;
    while (fork->caller_count == 1)
        fork = fork->callers;
    uint64_t ns = node->sum.totals.total_ns;
    bool detailed = percent(ns, tree->all_ns) >= DETAIL_SHARE;
    bool splits = fork->caller_count > 1 && percent(ns, tree->known_ns) >= SPLIT_SHARE &&
                  (detailed || depth == 0);
    bool whole = splits || percent(ns, tree->all_ns) >= WHOLE_SHARE;
    for (int shown = 0; node != fork && (whole || shown < (detailed ? CALLERS_SHOWN : 1));
         shown++) {
        node = node->callers;
        fprintf(stderr, "%*sfrom ", COLUMNS_WIDTH + 8 + 2 * depth, "");
        print_place(node->frame);
        fputc('\n', stderr);
    }
    if (splits)
        print_callers(tree, fork, depth + 1);
}

/* NOLINTNEXTLINE(misc-no-recursion): as deep as a stack. */
static void print_callers(const struct tree *tree, struct node *node, int depth)
{
    if (node->caller_count == 0)
        return;
    qsort(node->callers, node->caller_count, sizeof *node->callers, compare_nodes);
    struct sum rest = {0};
    size_t more = 0;
    for (size_t i = 0; i < node->caller_count; i++) {
        struct node *caller = &node->callers[i];
        bool slight = percent(caller->sum.totals.total_ns, tree->known_ns) < 1;
        if (i < BRANCHES_SHOWN && (i < 2 || !slight)) {
            print_branch(tree, caller, depth);
        } else {
            sum_add(&rest, &caller->sum);
            more++;
        }
    }
    if (more != 0) {
        print_share(tree, &rest, depth);
        fprintf(stderr, "%zu more %s%s\n", more,
                depth == 0 && tree->role == HOLDER ? "holder" : "caller", plural(more));
    }
}

static void print_role(const struct profile *profile, const struct group *group, enum role role)
{
    struct paths paths = group_paths(profile, group, role);
    struct node root = {0};
    for (size_t i = 0; i < paths.count; i++)
        add_to_tree(&root, &paths.items[i]);
    /* A holder in a period can be blamed for time before it. */
    uint64_t known_ns = root.sum.totals.total_ns;
    struct tree tree = {role, group->totals.total_ns > known_ns ? group->totals.total_ns : known_ns,
                        known_ns, profile->totals.total_ns};
    print_callers(&tree, &root, 0);
    if (percent(tree.lock_ns - known_ns, tree.lock_ns) >= 1) {
        print_share(&tree, &(struct sum){.totals.total_ns = tree.lock_ns - known_ns}, 0);
        fputs("holder not seen: the waiters only spun, gave up, or still wait\n", stderr);
    }
    free_tree(&root);
    paths_free(paths);
}

static void print_group(const struct profile *profile, const struct group *group, bool with_process)
{
    const struct session *session = profile->session;
    const struct row *row = group->locks[0]->rows[0];
    struct sum sum = {0};
    sum_add_group(&sum, profile, group);
    print_columns(&sum, WAITER);
    if (group->lock_count == 1) {
        print_and_free(describe_lock(session, row->lock, row->lock_module, row->kind));
    } else {
        print_and_free(describe_group(profile, group));
        fprintf(stderr, " (the hottest has %.0f%%)",
                percent(group->locks[0]->totals.total_ns, group->totals.total_ns));
    }
    if (with_process) {
        fprintf(stderr, " in process %d, ", session->processes[row->process].pid);
        print_and_free(process_name(session, row->process));
    }
    fputc('\n', stderr);
    print_role(profile, group, WAITER);
    print_role(profile, group, HOLDER);
}

static void print_table(const struct profile *profile, size_t top)
{
    bool several_processes = false;
    for (size_t i = 1; i < profile->lock_count; i++)
        several_processes |=
            profile->locks[i].rows[0]->process != profile->locks[0].rows[0]->process;

    fprintf(stderr, "\n%9s %9s %8s %8s %8s  lock, who waited for it, and who held it meanwhile\n",
            "total", "waits", "p50", "p99", "worst");
    struct sum rest = {0};
    size_t more = 0;
    for (size_t i = 0; i < profile->group_count; i++) {
        if (i < top) {
            print_group(profile, &profile->groups[i], several_processes);
        } else {
            sum_add_group(&rest, profile, &profile->groups[i]);
            more += profile->groups[i].lock_count;
        }
    }
    if (more != 0) {
        print_columns(&rest, WAITER);
        fprintf(stderr, "%zu more lock%s, which --top or --json shows\n", more, plural(more));
    }
    fputc('\n', stderr);
}

static void admit(uint64_t count, const char *what, const char *why)
{
    if (count != 0)
        say("dropped %s%" PRIu64 " wait%s%s", what, count, plural(count), why);
}

void print_profile(const struct profile *profile, size_t top)
{
    const struct dropped *dropped = &profile->dropped;
    const struct reading *reading = &profile->reading;
    struct duration length = duration((uint64_t)(reading->ended - reading->began));
    const char *period = reading->began == profile->session->began ? "a run of" : "the last";
    if (profile->lock_count == 0) {
        say("no thread waited for a pthread or libpark lock in %s %s", period, length.text);
    } else {
        say("threads waited %s for %zu lock%s in %s %s", duration(profile->totals.total_ns).text,
            profile->lock_count, plural(profile->lock_count), period, length.text);
        print_table(profile, top);
    }
    admit(dropped->waits, "", ": the table of locks and stacks is full");
    admit(dropped->locks, "the lock's address from ", ": the table of locks is full");
    admit(dropped->stacks, "the stack from ", ": there were too many different stacks");
    admit(dropped->events, "", " from the trace, which is full; the totals count them");
    if (dropped->holds != 0)
        say("dropped %" PRIu64 " hold%s from the trace, which is full; the totals count them",
            dropped->holds, plural(dropped->holds));
}
