/* The locks are nodes, and the steps are edges. A cycle can hang only if all its nestings can be
 * under way at once, so no lock may be held in two of them, unless both only read it. That is how a
 * common outer lock makes any order safe. */
#include "order.h"

#include "text.h"

#include <stdlib.h>

enum {
    MAX_WORK = 5000000 /* edges that the search may try */
};

struct name {
    uint64_t lock;
    uint32_t stamp;
    uint32_t process;
};

struct edge {
    struct step step;
    uint32_t from;
    uint32_t to;
};

struct search {
    const struct session *session;
    struct order *order;
    struct edge *edges; /* by `from` */
    size_t edge_count;
    size_t node_count;
    size_t *first_edges; /* of each node, and one past the last */
    size_t work;
    bool longer_paths; /* there are some beyond the length that is sought */
    const struct edge *path[MAX_CYCLE];
};

static int compare_names(const void *left, const void *right)
{
    const struct name *a = left;
    const struct name *b = right;
    if (a->lock != b->lock)
        return compare(a->lock, b->lock);
    return a->stamp != b->stamp ? compare(a->stamp, b->stamp) : compare(a->process, b->process);
}

static int compare_edges(const void *left, const void *right)
{
    return compare(((const struct edge *)left)->from, ((const struct edge *)right)->from);
}

static size_t copy_nestings(const struct session *session, struct order *order)
{
    uint32_t end = session_end(&session->nesting_count, MAX_NESTINGS);
    size_t steps = 0;
    order->nestings = allocate(end, sizeof *order->nestings);
    for (uint32_t i = 1; i < end; i++) {
        uint32_t count = PARK_LOAD(&session->nestings[i].count, PARK_ACQUIRE);
        if (count == 0 || count > MAX_NESTED)
            continue;
        order->nestings[order->nesting_count] = session->nestings[i];
        order->nestings[order->nesting_count++].count = count;
        steps += count;
    }
    return steps;
}

static struct name name_of(const struct nesting *nesting, const struct taking *taking)
{
    return (struct name){taking->lock, taking->stamp, nesting->process};
}

/* A lock that was never taken under another is in no cycle, and gets no node. */
static void build_graph(struct search *search, size_t steps)
{
    const struct order *order = search->order;
    struct name *names = allocate(order->nesting_count, sizeof *names);
    for (size_t i = 0; i < order->nesting_count; i++)
        names[i] = name_of(&order->nestings[i], &order->nestings[i].taken);
    qsort(names, order->nesting_count, sizeof *names, compare_names);
    for (size_t i = 0; i < order->nesting_count; i++) {
        if (i == 0 || compare_names(&names[search->node_count - 1], &names[i]) != 0)
            names[search->node_count++] = names[i];
    }
    search->edges = allocate(steps, sizeof *search->edges);
    for (size_t i = 0; i < order->nesting_count; i++) {
        const struct nesting *nesting = &order->nestings[i];
        struct name name = name_of(nesting, &nesting->taken);
        struct name *to = bsearch(&name, names, search->node_count, sizeof name, compare_names);
        for (uint32_t j = 0; j < nesting->count; j++) {
            name = name_of(nesting, &nesting->held[j]);
            struct name *from =
                bsearch(&name, names, search->node_count, sizeof name, compare_names);
            if (from)
                search->edges[search->edge_count++] = (struct edge){
                    {nesting, &nesting->held[j]}, (uint32_t)(from - names), (uint32_t)(to - names)};
        }
    }
    free(names);
    qsort(search->edges, search->edge_count, sizeof *search->edges, compare_edges);
}

static void index_edges(struct search *search)
{
    for (size_t node = 0, at = 0; node <= search->node_count; node++) {
        while (at < search->edge_count && search->edges[at].from < node)
            at++;
        search->first_edges[node] = at;
    }
}

/* Takes away, again and again, the nodes that no edge leads to. Of a program that keeps to one
 * order, nothing is left to search. */
static void prune(struct search *search)
{
    size_t *inward = allocate(search->node_count, sizeof *inward);
    size_t *free_nodes = allocate(search->node_count, sizeof *free_nodes);
    size_t count = 0;
    for (size_t i = 0; i < search->edge_count; i++)
        inward[search->edges[i].to]++;
    for (size_t node = 0; node < search->node_count; node++) {
        if (inward[node] == 0)
            free_nodes[count++] = node;
    }
    while (count != 0) {
        size_t node = free_nodes[--count];
        for (size_t i = search->first_edges[node]; i < search->first_edges[node + 1]; i++) {
            if (--inward[search->edges[i].to] == 0)
                free_nodes[count++] = search->edges[i].to;
        }
    }
    for (size_t i = 0; i < search->edge_count; i++) {
        if (inward[search->edges[i].from] != 0)
            search->edges[count++] = search->edges[i];
    }
    search->edge_count = count;
    free(free_nodes);
    free(inward);
}

static bool exclude_each_other(const struct taking *a, const struct taking *b)
{
    return a->lock == b->lock && a->stamp == b->stamp &&
           (a->kind != PARK_WAIT_READ || b->kind != PARK_WAIT_READ);
}

static bool can_overlap(const struct nesting *a, const struct nesting *b)
{
    for (uint32_t i = 0; i < a->count; i++) {
        for (uint32_t j = 0; j < b->count; j++) {
            if (exclude_each_other(&a->held[i], &b->held[j]))
                return false;
        }
    }
    return true;
}

static bool blocks(const struct edge *holder, const struct edge *waiter)
{
    return exclude_each_other(holder->step.held, &waiter->step.nesting->taken);
}

static bool can_extend(const struct search *search, size_t length, const struct edge *edge)
{
    for (size_t i = 0; i < length; i++) {
        if (search->path[i]->from == edge->from ||
            !can_overlap(search->path[i]->step.nesting, edge->step.nesting))
            return false;
    }
    return length == 0 || blocks(edge, search->path[length - 1]);
}

static void add_conflict(struct search *search, size_t length)
{
    struct order *order = search->order;
    struct conflict found = {.length = length, .instances = 1};
    for (size_t i = 0; i < length; i++) {
        found.steps[i] = search->path[i]->step;
        uint32_t stack = found.steps[i].nesting->taken.stack;
        found.code += stack < MAX_STACKS ? search->session->stacks[stack].key : 0;
    }
    for (size_t i = 0; i < order->conflict_count; i++) {
        if (order->conflicts[i].code == found.code && order->conflicts[i].length == length) {
            order->conflicts[i].instances++;
            return;
        }
    }
    if (order->conflict_count < MAX_CONFLICTS)
        order->conflicts[order->conflict_count++] = found;
    else
        search->work = MAX_WORK;
}

/* A cycle is found once, from its lowest node. */
/* NOLINTNEXTLINE(misc-no-recursion): at most MAX_CYCLE deep. */
static void extend(struct search *search, uint32_t start, size_t length, size_t sought)
{
    uint32_t node = length == 0 ? start : search->path[length - 1]->to;
    for (size_t i = search->first_edges[node];
         i < search->first_edges[node + 1] && search->work < MAX_WORK; i++) {
        const struct edge *edge = &search->edges[i];
        search->work++;
        if (edge->to < start || !can_extend(search, length, edge))
            continue;
        search->path[length] = edge;
        if (edge->to == start) {
            if (length + 1 == sought && blocks(search->path[0], edge))
                add_conflict(search, sought);
        } else if (length + 1 < sought) {
            extend(search, start, length + 1, sought);
        } else {
            search->longer_paths = true;
        }
    }
}

void find_conflicts(const struct session *session, struct order *order)
{
    *order = (struct order){.searched_length = 1};
    struct search search = {.session = session, .order = order, .longer_paths = true};
    build_graph(&search, copy_nestings(session, order));
    search.first_edges = allocate(search.node_count + 1, sizeof *search.first_edges);
    index_edges(&search);
    prune(&search);
    index_edges(&search);
    for (size_t sought = 2; sought <= MAX_CYCLE && search.longer_paths; sought++) {
        search.longer_paths = false;
        for (uint32_t start = 0; start < search.node_count; start++)
            extend(&search, start, 0, sought);
        if (search.work >= MAX_WORK)
            break;
        order->searched_length = search.longer_paths ? sought : SIZE_MAX;
    }
    free(search.first_edges);
    free(search.edges);
}
