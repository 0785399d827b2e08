#include "search.h"

#include "report.h"

#include <stdlib.h>
#include <string.h>

enum {
    MAX_CHOICES = 16384,
    MAX_DISTURBANCES = 4,
    FIRST_TABLE_SIZE = 4096,
    BUDGET_MASK = 0xff
};

enum mode {
    SYSTEMATIC,
    RANDOM,
    REPLAY
};

static struct {
    enum mode mode;
    unsigned bound;
    bool prune;
    uint64_t seed;
    unsigned long schedules;
    unsigned long executions;
} plan;

/* The choices that are fixed so far, and how far the running execution has come through them. */
static struct {
    uint8_t taken;
    uint8_t options;
} path[MAX_CHOICES];
static unsigned path_length;
static unsigned depth;

static unsigned budget;
static unsigned upsets; /* deviations of the kinds that have a limit of their own */
static bool pruned;

static uint64_t random_state;
static unsigned odds[CHOICE_KINDS];

/* Each entry is a fingerprint whose low byte is the largest budget that reached it. */
static struct {
    uint64_t *entries;
    size_t size;
    size_t used;
} visited;

static unsigned random_below(unsigned limit)
{
    random_state = search_mix(random_state, 0);
    return (unsigned)(((random_state >> 32) * limit) >> 32);
}

/* Some bugs need a burst of switches and others one long stall, so each schedule has its own odds
 * for each kind of deviation. */
static void draw_odds(void)
{
    static const unsigned one_in[CHOICE_KINDS][4] = {
        [CHOICE_THREAD] = {2, 5, 12, 30},
        [CHOICE_STALE_LOAD] = {2, 2, 4, 16},
        [CHOICE_DISTURB] = {6, 24, 100, 1000},
        [CHOICE_POLICY] = {2, 2, 4, 16},
    };
    random_state = search_mix(plan.seed, plan.executions);
    for (unsigned kind = 0; kind < CHOICE_KINDS; kind++)
        odds[kind] = one_in[kind][random_below(4)];
}

static void begin_execution(void)
{
    depth = 0;
    budget = plan.bound;
    upsets = 0;
    pruned = false;
    if (plan.mode == RANDOM) {
        path_length = 0;
        draw_odds();
    }
    plan.executions++;
}

static void begin_search(enum mode mode, unsigned bound)
{
    plan.mode = mode;
    plan.bound = bound;
    plan.executions = 0;
    path_length = 0;
    begin_execution();
}

void search_systematic(unsigned bound, bool prune)
{
    free(visited.entries);
    memset(&visited, 0, sizeof visited);
    plan.prune = prune;
    plan.schedules = 0;
    begin_search(SYSTEMATIC, bound);
}

void search_random(uint64_t seed, unsigned long schedules)
{
    plan.seed = seed;
    plan.schedules = schedules;
    begin_search(RANDOM, SEARCH_UNBOUNDED);
}

void search_replay(void)
{
    plan.mode = REPLAY;
    begin_execution();
}

static unsigned first_try(enum choice kind, unsigned free, unsigned deviations)
{
    if (plan.mode != RANDOM)
        return 0;
    if (deviations != 0 && random_below(odds[kind]) == 0)
        return free + random_below(deviations);
    return random_below(free);
}

static bool is_exhaustive(void)
{
    return plan.schedules == 0 && plan.bound == SEARCH_UNBOUNDED;
}

static bool is_upset(enum choice kind)
{
    return kind == CHOICE_DISTURB || (kind == CHOICE_POLICY && is_exhaustive());
}

bool search_may_deviate(enum choice kind)
{
    return budget != 0 && !pruned &&
           !(is_upset(kind) && upsets == (is_exhaustive() ? 1 : MAX_DISTURBANCES));
}

unsigned search_choose(enum choice kind, unsigned free, unsigned deviations)
{
    if (!search_may_deviate(kind))
        deviations = 0;
    unsigned options = free + deviations;
    if (options == 1 || pruned)
        return 0;

    if (depth == path_length) {
        if (depth == MAX_CHOICES)
            report_failure("livelock: the execution does not end");
        path[depth].taken = (uint8_t)first_try(kind, free, deviations);
        path[depth].options = (uint8_t)options;
        path_length++;
    } else if (path[depth].options != options) {
        report_fatal("the same choices led to another execution: some state is not reset");
    }
    unsigned taken = path[depth++].taken;
    if (taken >= free && budget != SEARCH_UNBOUNDED)
        budget--;
    upsets += taken >= free && is_upset(kind);
    return taken;
}

static uint64_t *find_entry(uint64_t state)
{
    size_t at = (size_t)(state >> 8) & (visited.size - 1);
    while (visited.entries[at] != 0 && (visited.entries[at] ^ state) > BUDGET_MASK)
        at = (at + 1) & (visited.size - 1);
    return &visited.entries[at];
}

static void grow_table(void)
{
    uint64_t *old = visited.entries;
    size_t old_size = visited.size;
    visited.size = old_size ? 2 * old_size : FIRST_TABLE_SIZE;
    visited.entries = calloc(visited.size, sizeof *old);
    if (!visited.entries)
        report_fatal("no memory for the table of visited states");
    for (size_t i = 0; i < old_size; i++) {
        if (old[i] != 0)
            *find_entry(old[i]) = old[i];
    }
    free(old);
}

void search_visit(uint64_t state)
{
    if (plan.mode != SYSTEMATIC || !plan.prune || pruned || depth < path_length)
        return;
    if (visited.used >= visited.size / 2)
        grow_table();
    uint64_t *entry = find_entry(state);
    if (*entry != 0 && (*entry & BUDGET_MASK) >= budget) {
        pruned = true;
        return;
    }
    visited.used += *entry == 0;
    *entry = (state & ~(uint64_t)BUDGET_MASK) | budget;
}

static bool backtrack(void)
{
    while (path_length != 0 && path[path_length - 1].taken + 1 == path[path_length - 1].options)
        path_length--;
    if (path_length == 0)
        return false;
    path[path_length - 1].taken++;
    return true;
}

bool search_advance(void)
{
    bool more = plan.mode == SYSTEMATIC ? backtrack()
                                        : plan.mode == RANDOM && plan.executions < plan.schedules;
    if (more)
        begin_execution();
    return more;
}

unsigned long search_executions(void)
{
    return plan.executions;
}
