#include "random.h"
#include "run.h"

#define DAY (86400 * SECOND)
#define LONGEST_STOP (1500 * MICROSECOND) /* outlasts the 1 ms before a hand-off */
#define POLL (20 * MICROSECOND)

const struct condition_label condition_labels[CONDITIONS] = {
    [CLOBBER_ERRNO] = {"clobber-errno", "signal handlers overwrite errno"},
    [STOP_THREADS] = {"stop-threads", "signals stop and resume threads, as a collector does"},
    [JUMPING_CLOCK] = {"jumping-clock", "clock_gettime jumps forwards and back"},
    [FROZEN_CLOCK] = {"frozen-clock", "clock_gettime stands still"},
    [TIMER_SLACK] = {"timer-slack", "timers may be 50 ms late"},
    [BUSY_NEIGHBOURS] = {"busy-neighbours", "an unrelated thread spins on each CPU"},
    [MIXED_PRIORITIES] = {"mixed-priorities", "real-time, ordinary and niced threads share locks"},
};

static const char *obstacle_to(enum condition condition, const struct settings *settings)
{
    bool forbidden = PLATFORM_HAS_SIGNALS && !settings->signals;
    if (forbidden && (condition == CLOBBER_ERRNO || condition == STOP_THREADS))
        return "it needs signals, and --no-signals forbids them";
    return platform_obstacle(condition, settings->pthread);
}

bool conditions_admit(struct settings *settings, unsigned optional)
{
    for (enum condition each = 0; each < CONDITIONS; each++) {
        bool required = settings->conditions & CONDITION_BIT(each);
        if (!required && !(optional & CONDITION_BIT(each)))
            continue;
        const char *obstacle = obstacle_to(each, settings);
        if (obstacle)
            complain("--%s %s: %s", condition_labels[each].name,
                     required ? "cannot be used" : "is left out", obstacle);
        else
            settings->conditions |= CONDITION_BIT(each);
        if (obstacle && required)
            return false;
    }
    if (optional != 0 && settings->conditions == 0) {
        complain("--hostile cannot be used: none of its conditions can be had here");
        return false;
    }
    if (settings->conditions & CONDITION_BIT(MIXED_PRIORITIES) && !platform_has_real_time())
        complain("--mixed-priorities uses nice levels alone: real time needs a privilege");
    return true;
}

void stopper_note(struct run *run, const char *function)
{
    POKE(run->adversary.place, function);
}

void stopper_stop_all(struct run *run)
{
    stopper_note(run, "the wait for threads to stop");
    for (unsigned i = 0; i < run->settings.threads; i++)
        platform_thread_stop(run->members[i].thread);
    /* Once the run is over, a thread may have ended. */
    for (unsigned i = 0; i < run->settings.threads; i++) {
        while (!platform_thread_has_stopped(run->members[i].thread) && !PEEK(run->over))
            platform_sleep_for(POLL);
    }
    stopper_note(run, NULL);
}

/* Some threads resume at once, and then run beside those that are still stopped. */
static void stop_and_resume(struct run *run, uint64_t *random)
{
    if (run->scenario->stop_world)
        run->scenario->stop_world(run, run->state);
    else
        stopper_stop_all(run);
    stopper_note(run, NULL);
    for (unsigned i = 0; i < run->settings.threads; i++) {
        if (random_below(random, 2))
            platform_thread_resume(run->members[i].thread);
    }
    platform_sleep_for(1 + random_below(random, LONGEST_STOP >> random_below(random, 4)));
    for (unsigned i = 0; i < run->settings.threads; i++)
        platform_thread_resume(run->members[i].thread);
    POKE(run->stops, PEEK(run->stops) + 1);
}

/* A signal can rescue a waiter whose wake was lost, so each stop waits for progress. */
static void run_stopper(struct platform_thread *self, void *arg)
{
    struct run *run = arg;
    uint64_t random = run->settings.seed;
    (void)self;
    while (!PEEK(run->over)) {
        u64 seen = run_progress(run);
        platform_sleep_for(POLL + random_below(&random, 300 * MICROSECOND));
        if (run_progress(run) != seen)
            stop_and_resume(run, &random);
    }
    POKE(run->adversary.stopper_busy, false);
}

static void run_neighbour(struct platform_thread *self, void *arg)
{
    const struct adversary *adversary = arg;
    (void)self;
    while (!PEEK(adversary->dismissed)) {
    }
}

static const char *start_neighbours(struct adversary *adversary)
{
    unsigned cpus = platform_cpus();
    adversary->neighbours = platform_allocate(cpus * sizeof(struct platform_thread *));
    const char *cause = adversary->neighbours ? NULL : "out of memory";
    while (!cause && adversary->neighbour_count < cpus) {
        cause = platform_thread_start(&adversary->neighbours[adversary->neighbour_count],
                                      run_neighbour, adversary);
        adversary->neighbour_count += !cause;
    }
    return cause;
}

static bool has(const struct run *run, enum condition condition)
{
    return run->settings.conditions & CONDITION_BIT(condition);
}

const char *adversary_start(struct run *run)
{
    run->adversary.random = run->random;
    if (has(run, JUMPING_CLOCK) || has(run, FROZEN_CLOCK))
        platform_set_clock(has(run, JUMPING_CLOCK) ? DAY : 0, has(run, FROZEN_CLOCK));
    const char *cause = has(run, BUSY_NEIGHBOURS) ? start_neighbours(&run->adversary) : NULL;
    if (!cause && has(run, STOP_THREADS)) {
        run->adversary.stopper_busy = true;
        cause = platform_thread_start(&run->adversary.stopper, run_stopper, run);
    }
    return cause;
}

void adversary_move_clock(struct run *run)
{
    if (!has(run, JUMPING_CLOCK))
        return;
    /* The monotonic clock must not go below zero. */
    const int64_t shifts[] = {DAY, -platform_now() / 2, 2 * MILLISECOND, -2 * MILLISECOND, 0};
    uint64_t *random = &run->adversary.random;
    int64_t shift = shifts[random_below(random, COUNT_OF(shifts))];
    platform_set_clock(shift, has(run, FROZEN_CLOCK) && random_below(random, 2));
}

void adversary_stop(struct run *run, bool stuck)
{
    struct adversary *adversary = &run->adversary;
    POKE(adversary->dismissed, true);
    for (unsigned i = 0; i < adversary->neighbour_count; i++)
        platform_thread_join(adversary->neighbours[i]);
    platform_free(adversary->neighbours);
    if (stuck)
        return;
    if (adversary->stopper)
        platform_thread_join(adversary->stopper);
    if (has(run, JUMPING_CLOCK) || has(run, FROZEN_CLOCK))
        platform_set_clock(0, false);
}
