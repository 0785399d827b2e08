#include "sites.h"

#include "report.h"

#include <stdio.h>
#include <string.h>

enum {
    DROPPED = __ATOMIC_SEQ_CST + 1,
    NAME_SIZE = 256
};

/* An inline function has a copy of its sites in each file that uses it. */
extern struct model_site __start_model_sites[];
extern struct model_site __stop_model_sites[];

const char *sites_operation_name(enum model_operation operation)
{
    static const char *const names[] = {
        [MODEL_LOAD] = "load",
        [MODEL_STORE] = "store",
        [MODEL_SWAP] = "swap",
        [MODEL_FETCH_ADD] = "fetch_add",
        [MODEL_FETCH_SUB] = "fetch_sub",
        [MODEL_FETCH_OR] = "fetch_or",
        [MODEL_FETCH_AND] = "fetch_and",
        [MODEL_CAS] = "cas",
        [MODEL_SPLIT_DECREMENT] = "split_decrement",
        [MODEL_FENCE] = "fence",
        [MODEL_WAKE] = "wake",
    };
    return names[operation];
}

const char *sites_order_name(int order)
{
    static const char *const names[] = {
        [__ATOMIC_RELAXED] = "relaxed", [__ATOMIC_CONSUME] = "consume",
        [__ATOMIC_ACQUIRE] = "acquire", [__ATOMIC_RELEASE] = "release",
        [__ATOMIC_ACQ_REL] = "acq_rel", [__ATOMIC_SEQ_CST] = "seq_cst",
        [DROPPED] = "dropped",
    };
    return names[order];
}

/* The file is named by its last folder, since lib/ and include/park/ share names. */
static void name_site(char name[NAME_SIZE], const struct model_site *site)
{
    const char *file = site->file + strlen(site->file);
    for (int slashes = 0; file != site->file; file--) {
        if (file[-1] == '/' && ++slashes == 2)
            break;
    }
    snprintf(name, NAME_SIZE, "%s:%d:%s", file, site->line, sites_operation_name(site->operation));
}

void sites_print(bool only_reached)
{
    for (const struct model_site *site = __start_model_sites; site < __stop_model_sites; site++) {
        char name[NAME_SIZE];
        name_site(name, site);
        if (strstr(name, "scenarios/") != name && (site->reached || !only_reached))
            printf("site %s %s %s\n", name, site->function, sites_order_name(site->order));
    }
}

void sites_mutate(const char *mutant)
{
    const char *equals = strchr(mutant, '=');
    int order = 0;
    while (equals && order <= DROPPED && strcmp(equals + 1, sites_order_name(order)) != 0)
        order++;
    if (!equals || order > DROPPED)
        report_fatal("the mutant '%s' does not end in =ORDER", mutant);

    bool found = false;
    size_t length = (size_t)(equals - mutant);
    for (struct model_site *site = __start_model_sites; site < __stop_model_sites; site++) {
        char name[NAME_SIZE];
        name_site(name, site);
        if (strlen(name) != length || strncmp(name, mutant, length) != 0)
            continue;
        if ((order == DROPPED) != (site->operation == MODEL_WAKE))
            report_fatal("'%s': a wake, and only a wake, is mutated to 'dropped'", mutant);
        site->mutated_order = order;
        found = true;
    }
    if (!found)
        report_fatal("the mutant '%s' names no site; see --sites", mutant);
}

bool model_keeps(struct model_site *site)
{
    site->reached = true;
    return site->mutated_order != DROPPED;
}
