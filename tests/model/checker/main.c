/* Runs scenarios and prints the results as TAP. */
#include "../scenario.h"
#include "outcomes.h"
#include "relacy.h"
#include "report.h"
#include "search.h"
#include "sites.h"
#include "threads.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

_Static_assert(MODEL_EXHAUSTIVE == SEARCH_UNBOUNDED, "a scenario's bound goes to the search as is");

extern const struct model_scenario *const __start_model_scenarios[];
extern const struct model_scenario *const __stop_model_scenarios[];

static const char usage[] =
    "usage: park-model [OPTION...] [PREFIX...]\n"
    "Runs the scenarios whose names start with a PREFIX, or all of them.\n"
    "  --list             print their names instead\n"
    "  --bound=N          allow N deviations instead of the scenario's own; 255 is any number\n"
    "  --schedules=N      random schedules after the systematic search (default 10000)\n"
    "  --seed=N           for the random schedules (default 1)\n"
    "  --no-prune         search on from states that were reached before\n"
    "  --sites            print every atomic operation and wake of the library instead\n"
    "  --reached          print those that ran, at the end\n"
    "  --mutant=SITE=ORDER  weaken one site, and stop at the first failure\n"
    "  --first-failure    stop there, and require no outcomes, as for a mutant\n"
    "Exits with 1 if a scenario fails, and 2 on any other error.\n";

#define OWN_BOUND UINT64_MAX

static struct {
    uint64_t bound;
    uint64_t schedules;
    uint64_t seed;
    bool list;
    bool no_prune;
    bool sites;
    bool reached;
    bool mutated;
} options = {.bound = OWN_BOUND, .schedules = 10000, .seed = 1};

static const char *value_of(const char *argument, const char *option)
{
    return strncmp(argument, option, strlen(option)) == 0 ? argument + strlen(option) : NULL;
}

static bool parse_number(const char *argument, const char *option, uint64_t max, uint64_t *number)
{
    const char *text = value_of(argument, option);
    if (!text)
        return false;
    char *end;
    errno = 0;
    *number = strtoull(text, &end, 10);
    if (*text < '0' || *text > '9' || *end || errno || *number > max)
        report_fatal("%s needs a number from 0 to %" PRIu64 ", not '%s'", option, max, text);
    return true;
}

static void parse_option(const char *argument)
{
    if (strcmp(argument, "--help") == 0) {
        fputs(usage, stdout);
        exit(0);
    } else if (strcmp(argument, "--list") == 0) {
        options.list = true;
    } else if (strcmp(argument, "--no-prune") == 0) {
        options.no_prune = true;
    } else if (strcmp(argument, "--sites") == 0) {
        options.sites = true;
    } else if (strcmp(argument, "--reached") == 0) {
        options.reached = true;
    } else if (strcmp(argument, "--first-failure") == 0) {
        options.mutated = true;
    } else if (value_of(argument, "--mutant=")) {
        sites_mutate(value_of(argument, "--mutant="));
        options.mutated = true;
    } else if (!parse_number(argument, "--bound=", SEARCH_UNBOUNDED, &options.bound) &&
               !parse_number(argument, "--schedules=", UINT32_MAX, &options.schedules) &&
               !parse_number(argument, "--seed=", UINT64_MAX, &options.seed)) {
        report_fatal("unknown option '%s'; see --help", argument);
    }
}

/* Returns whether no execution failed, and says what was searched. */
static bool search(const struct model_scenario *scenario, char *summary, size_t size)
{
    unsigned bound = options.bound == OWN_BOUND ? scenario->bound : (unsigned)options.bound;
    threads_scenario = scenario;
    outcomes_expect(scenario->outcomes);
    search_systematic(bound, !options.no_prune);
    bool passed = relacy_run();
    int used =
        bound == SEARCH_UNBOUNDED
            ? snprintf(summary, size, "exhaustive, %lu executions", search_executions())
            : snprintf(summary, size, "bound %u, %lu executions", bound, search_executions());
    if (!passed || options.schedules == 0)
        return passed;
    search_random(options.seed, (unsigned long)options.schedules);
    passed = relacy_run();
    snprintf(summary + used, size - (size_t)used, "; seed %" PRIu64 ", %lu schedules", options.seed,
             search_executions());
    return passed;
}

static void trace_failure(void)
{
    report_tracing = true;
    search_replay();
    if (relacy_run())
        report_fatal("the failure does not replay: %s", report_last_failure());
    report_tracing = false;
}

static bool run(const struct model_scenario *scenario, unsigned number)
{
    char summary[128];
    clock_t start = clock();
    bool clean = search(scenario, summary, sizeof summary);
    /* A mutant is caught by a failed execution only, and a shallower search may miss an outcome. */
    bool complete = !options.mutated && options.bound == OWN_BOUND;

    bool passed = clean;
    if (scenario->failure) {
        passed = !clean && strstr(report_last_failure(), scenario->failure);
        if (!passed)
            printf("# expected a failure with '%s'\n", scenario->failure);
    } else if (clean && complete && outcomes_missing()) {
        printf("# no execution had the outcome '%s'\n", outcomes_missing());
        passed = false;
    }
    if (!passed && !clean)
        trace_failure();
    printf("%s %u - %s (%s; %.2f s)\n", passed ? "ok" : "not ok", number, scenario->name, summary,
           (double)(clock() - start) / CLOCKS_PER_SEC);
    fflush(stdout);
    return passed;
}

/* Returns how many failed. */
static unsigned run_matching(const char *prefix, unsigned *count)
{
    unsigned failed = 0;
    unsigned before = *count;
    for (const struct model_scenario *const *entry = __start_model_scenarios;
         entry < __stop_model_scenarios && !(failed && options.mutated); entry++) {
        if (!value_of((*entry)->name, prefix))
            continue;
        ++*count;
        if (options.list)
            puts((*entry)->name);
        else
            failed += !run(*entry, *count);
    }
    if (*count == before)
        report_fatal("no scenario starts with '%s'; see --list", prefix);
    return failed;
}

int main(int argc, char **argv)
{
    bool selected = false;
    for (int i = 1; i < argc; i++) {
        if (argv[i][0] == '-')
            parse_option(argv[i]);
        else
            selected = true;
    }
    if (options.sites) {
        sites_print(false);
        return 0;
    }

    unsigned count = 0;
    unsigned failed = selected ? 0 : run_matching("", &count);
    for (int i = 1; i < argc && !(failed && options.mutated); i++) {
        if (argv[i][0] != '-')
            failed += run_matching(argv[i], &count);
    }
    if (options.reached)
        sites_print(true);
    if (!options.list)
        printf("1..%u\n", count);
    return failed != 0;
}
