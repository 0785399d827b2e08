/* Starts the threads of a run, and turns what they did into a result. */
#include "run.h"

struct text settings_origin(const struct settings *settings)
{
    struct text text = {0};
    text_add(&text, "--threads %u --seed %llu%s%s", settings->threads, settings->seed,
             settings->signals ? "" : " --no-signals", settings->pthread ? " --pthread" : "");
    for (enum condition each = 0; each < CONDITIONS; each++) {
        if (settings->conditions & CONDITION_BIT(each))
            text_add(&text, " --%s", condition_labels[each].name);
    }
    return text;
}

static struct text with_origin(const struct run *run, const char *message)
{
    struct text origin = settings_origin(&run->settings);
    struct text text = {0};
    text_add(&text, "%s (%s): %s", run->scenario->name, origin.bytes, message);
    return text;
}

void run_complain(const struct run *run, const char *message)
{
    struct text line = with_origin(run, message);
    complain("%s", line.bytes);
}

/* From the name, so that a scenario draws the same rounds alone as among others. */
static uint64_t scenario_seed(const char *name, uint64_t seed)
{
    for (; *name; name++)
        seed = seed * 257 + (unsigned char)*name;
    return seed;
}

static void free_run(struct run *run)
{
    platform_free(run->state);
    platform_free(run);
}

static struct run *new_run(const struct scenario *scenario, const struct settings *settings)
{
    struct run *run = platform_allocate(sizeof *run + settings->threads * sizeof *run->members);
    if (!run)
        return NULL;
    run->scenario = scenario;
    run->settings = *settings;
    run->random = scenario_seed(scenario->name, settings->seed);
    run->unfinished = settings->threads;
    run->state = platform_allocate(scenario->state_size);
    if (!run->state && scenario->state_size != 0) {
        free_run(run);
        return NULL;
    }
    return run;
}

static void wake_members(struct run *run, unsigned count)
{
    for (unsigned i = 0; i < count; i++)
        platform_thread_wake(run->members[i].thread);
}

static void join_members(struct run *run, unsigned count)
{
    for (unsigned i = 0; i < count; i++)
        platform_thread_join(run->members[i].thread);
}

static void give_up(struct run *run, unsigned started)
{
    POKE(run->over, true);
    adversary_stop(run, false);
    wake_members(run, started);
    join_members(run, started);
}

static bool start_members(struct run *run, struct text *error)
{
    for (unsigned i = 0; i < run->settings.threads; i++) {
        struct member *member = &run->members[i];
        member->run = run;
        const char *cause = platform_thread_start(&member->thread, run_rounds, member);
        if (cause) {
            text_add(error, "--threads %u: only %u could start: %s", run->settings.threads, i,
                     cause);
            give_up(run, i);
            return false;
        }
    }
    const char *cause = adversary_start(run);
    if (cause) {
        text_add(error, "a thread for the hostile conditions could not start: %s", cause);
        give_up(run, run->settings.threads);
        return false;
    }
    run->began = platform_now();
    wake_members(run, run->settings.threads);
    return true;
}

static void add_counts(struct result *result, const struct counts *counts)
{
    u64 operations = PEEK(counts->operations);
    u64 worst_wait = PEEK(counts->worst_wait);
    result->counts.operations += operations;
    result->counts.timeouts += PEEK(counts->timeouts);
    result->counts.interrupts += PEEK(counts->interrupts);
    result->counts.signals += PEEK(counts->signals);
    if (worst_wait > result->counts.worst_wait)
        result->counts.worst_wait = worst_wait;
    if (operations < result->fewest_operations)
        result->fewest_operations = operations;
    if (operations > result->most_operations)
        result->most_operations = operations;
}

static void see_through(struct run *run, const char *label, struct result *result)
{
    result->stuck = !run_watch(run, label, &result->message);
    adversary_stop(run, result->stuck);
    if (result->stuck)
        run_complain(run, result->message.bytes);
    else
        join_members(run, run->settings.threads);

    result->verdict = result->stuck ? VERDICT_HANG : VERDICT_PASS;
    /* A hang that follows a violation is most likely its consequence. */
    if (__atomic_load_n(&run->described, __ATOMIC_ACQUIRE)) {
        result->verdict = VERDICT_VIOLATION;
        result->message = run->message;
    }
    result->rounds = PEEK(run->rounds_begun);
    result->stops = PEEK(run->stops);
    result->elapsed = (result->stuck ? platform_now() : run->ended) - run->began;
    result->fewest_operations = UINT64_MAX;
    for (unsigned i = 0; i < run->settings.threads; i++)
        add_counts(result, &run->members[i].counts);
}

struct result run_scenario(const struct scenario *scenario, const struct settings *settings,
                           const char *label)
{
    struct result result = {.scenario = scenario, .verdict = VERDICT_ERROR};
    struct run *run = new_run(scenario, settings);
    if (!run) {
        text_add(&result.message, "--threads %u: out of memory", settings->threads);
        complain("%s", result.message.bytes);
        return result;
    }
    struct text crash = with_origin(run, "crashed");
    struct text last_words = {0};
    text_add(&last_words, "park-stress: %s\n", crash.bytes);
    platform_set_last_words(last_words.bytes);

    if (start_members(run, &result.message))
        see_through(run, label, &result);
    else
        complain("%s", result.message.bytes);

    platform_set_last_words(NULL);
    show_progress("");
    if (!result.stuck)
        free_run(run);
    return result;
}
