/* Runs scenarios on a libpark with injected faults.
 *
 *     faults-cheap|faults-atomic TEST [SCENARIO...] [park-stress OPTION...]
 *
 * PARK_FAULTS_SEED stands for --seed. PARK_FAULTS_SECONDS soaks each scenario for that long, in
 * place of the test's few rounds. */
#include "command.h"
#include "deadlines.h"
#include "inject.h"
#include "scenarios/all.h"

#include <park/mutex.h>
#include <park/stats.h>
#include <stdlib.h>

enum {
    MAX_ARGUMENTS = 64
};

struct test {
    const char *name;
    const struct fault_plan *plan;
    char *rounds;
    enum exit_status (*run)(struct options *options);
};

static enum exit_status run_as_given(struct options *options)
{
    return command_perform(options);
}

static enum exit_status run_at_each_thread_count(struct options *options)
{
    enum exit_status status = STATUS_PASS;
    for (unsigned threads = 2; threads <= 8 && status == STATUS_PASS; threads++) {
        options->settings.threads = threads;
        status = command_perform(options);
        options->settings.seed++;
    }
    return status;
}

static enum exit_status run_deadlines(struct options *options)
{
    deadlines_select(options);
    return command_perform(options);
}

static const struct fault_plan everything = {
    .one_in[FAULT_SPURIOUS_WAKE] = 8,
    .one_in[FAULT_EINTR] = 8,
    .one_in[FAULT_SEAM_DELAY] = 32,
    .one_in[FAULT_SEAM_YIELD] = 16,
    .one_in[FAULT_ATOMIC_DELAY] = 256,
    .one_in[FAULT_ATOMIC_YIELD] = 128,
    .one_in[FAULT_LATE_PARK] = 16,
    .one_in[FAULT_SPLIT_DELAY] = 8,
};

/* No false wakes here: one could rescue the late sleeper. */
static const struct fault_plan late_sleepers = {
    .one_in[FAULT_LATE_PARK] = 2,
    .one_in[FAULT_LATE_SLEEP] = 2,
};

static const struct fault_plan false_wakes = {
    .one_in[FAULT_SPURIOUS_WAKE] = 2,
    .one_in[FAULT_EINTR] = 3,
};

/* Erased bits are then mended only by a late timer. */
static const struct fault_plan coarse_timers = {
    .one_in[FAULT_COARSE_TIMER] = 1,
    .one_in[FAULT_SPLIT_DELAY] = 8,
};

/* A wait that leans on a timer hangs here, where a late timer would only slow it. The cheap unlock
 * does lean on one, in its rare race. */
static const struct fault_plan dead_timers = {
    .one_in[FAULT_DEAD_TIMER] = 1,
    .one_in[FAULT_SEAM_DELAY] = 32,
    .one_in[FAULT_LATE_SLEEP] = 16,
};

static const struct test tests[] = {
    {"stress", &everything, "20", run_as_given},
    {"late-park", &late_sleepers, "5", run_at_each_thread_count},
    {"deadlines", &false_wakes, "2", run_deadlines},
    {"coarse-timers", &coarse_timers, "5", run_as_given},
    {"dead-timers", &dead_timers, "10", run_as_given},
};

static bool is_expected(const struct fault_plan *plan, enum fault fault)
{
    if (fault == FAULT_SPLIT_DELAY || fault == FAULT_ERASURE)
        return park_cheap_unlock && plan->one_in[FAULT_SPLIT_DELAY] != 0;
    return plan->one_in[fault] != 0;
}

/* Returns whether every kind that should have struck did, and no other. */
static bool struck_as_planned(const struct fault_plan *plan)
{
    bool as_planned = true;
    for (enum fault fault = 0; fault < FAULTS; fault++) {
        u64 total = fault_total(fault);
        if ((total != 0) != is_expected(plan, fault)) {
            complain("%s were %s", fault_name(fault), total != 0 ? "unplanned" : "never injected");
            as_planned = false;
        }
    }
    return as_planned;
}

static void print_totals(void)
{
    print("\n");
    for (enum fault fault = 0; fault < FAULTS; fault++) {
        if (fault_total(fault) != 0)
            print("%10llu %s\n", fault_total(fault), fault_name(fault));
    }
    print("%10llu waiters rescued by their timer\n", (u64)park_stat(PARK_STAT_RESCUES));
}

/* What the command line says comes last, and so overrides the environment. */
static bool parse(struct options *options, const struct test *test, int argc, char **argv)
{
    char *seconds = getenv("PARK_FAULTS_SECONDS");
    char *seed = getenv("PARK_FAULTS_SEED");
    char *arguments[MAX_ARGUMENTS] = {argv[0], seconds ? "--seconds" : "--rounds",
                                      seconds ? seconds : test->rounds, "--seed", seed};
    int count = seed ? 5 : 3;
    for (int i = 2; i < argc; i++) {
        if (count == MAX_ARGUMENTS) {
            complain("too many arguments");
            return false;
        }
        arguments[count++] = argv[i];
    }
    return options_parse(options, count, arguments, all_scenarios);
}

static enum exit_status run_test(const struct test *test, int argc, char **argv)
{
    struct options options;
    if (!parse(&options, test, argc, argv))
        return STATUS_CANNOT_RUN;
    print("%s with PARK_FAULTS_SEED=%llu, cheap unlock %s\n", test->name, options.settings.seed,
          park_cheap_unlock ? "on" : "off");
    fault_start(test->plan, options.settings.seed);
    /* A chosen few scenarios need not meet every kind. */
    bool runs_all = all_scenarios[options.count] == NULL;
    enum exit_status status = test->run(&options);
    print_totals();
    if (status == STATUS_PASS && runs_all && !struck_as_planned(test->plan))
        return STATUS_VIOLATION;
    return status;
}

int main(int argc, char **argv)
{
    for (size_t i = 0; argc > 1 && i < COUNT_OF(tests); i++) {
        if (text_equal(argv[1], tests[i].name))
            return (int)run_test(&tests[i], argc, argv);
    }
    complain(
        "the first argument must be stress, late-park, deadlines, coarse-timers or dead-timers");
    return STATUS_CANNOT_RUN;
}
