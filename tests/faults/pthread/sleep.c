/* The preload library's sleeps and wakes, with the faults of the plan that PARK_FAULTS_PLAN names.
 * PARK_FAULTS_SEED repeats a seed. A process without a plan cannot start. */
#include "pthread/protocol/sleep.h"

#include "inject.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum preload_sleep_end real_sleep(const uint32_t *word, uint32_t expected, uint32_t roles,
                                  struct preload_timeout timeout);
bool real_wake(const uint32_t *word, uint32_t most, uint32_t roles);

static const struct {
    const char *name;
    struct fault_plan plan;
} plans[] = {
    {"everything",
     {.one_in = {[FAULT_SPURIOUS_WAKE] = 8,
                 [FAULT_SEAM_DELAY] = 32,
                 [FAULT_SEAM_YIELD] = 16,
                 [FAULT_ATOMIC_DELAY] = 256,
                 [FAULT_ATOMIC_YIELD] = 128}}},
    /* No false wakes here: one could rescue the late sleeper. */
    {"late-sleepers", {.one_in = {[FAULT_LATE_SLEEP] = 4, [FAULT_ATOMIC_DELAY] = 256}}},
};

/* This runs before glibc has set `environ`. */
static const char *find_variable(char **environment, const char *prefix)
{
    for (; *environment; environment++) {
        if (strncmp(*environment, prefix, strlen(prefix)) == 0)
            return *environment + strlen(prefix);
    }
    return "";
}

__attribute__((constructor)) static void start(int argc, char **argv, char **environment)
{
    (void)argc;
    (void)argv;
    const char *given = find_variable(environment, "PARK_FAULTS_SEED=");
    u64 seed = *given ? strtoull(given, NULL, 10) : (u64)preload_now();
    for (size_t i = 0; i < sizeof plans / sizeof plans[0]; i++) {
        if (strcmp(plans[i].name, find_variable(environment, "PARK_FAULTS_PLAN=")) == 0) {
            fprintf(stderr, "%s with PARK_FAULTS_SEED=%llu\n", plans[i].name, seed);
            fault_start(&plans[i].plan, seed);
            return;
        }
    }
    fputs("PARK_FAULTS_PLAN must be everything or late-sleepers\n", stderr);
    abort();
}

enum preload_sleep_end preload_sleep(const uint32_t *word, uint32_t expected, uint32_t roles,
                                     struct preload_timeout timeout)
{
    fault_before_sleep();
    int64_t span = fault_false_wake();
    enum preload_sleep_end end = SLEEP_WOKEN;
    if (span == 0) {
        end = real_sleep(word, expected, roles, timeout);
    } else {
        int64_t cut = preload_now() + span;
        struct timespec time = {cut / 1000000000, cut % 1000000000};
        real_sleep(word, expected, roles, (struct preload_timeout){CLOCK_MONOTONIC, &time});
    }
    fault_at_seam();
    return end;
}

bool preload_wake(const uint32_t *word, uint32_t most, uint32_t roles)
{
    fault_at_seam();
    return real_wake(word, most, roles);
}
