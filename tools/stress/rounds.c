/* The rounds of a run: how each is drawn, begun and ended. */
#include "random.h"
#include "run.h"

enum {
    /* Steps of all threads together, which keeps a round short at any thread count. */
    HOT_ROUND_STEPS = 4096,
    PAUSED_ROUND_STEPS = 256,
    /* Some paths are taken only when a lock has been hot for a while. */
    MARATHON_STEPS = 32768,
    STEP_SCALES = 9 /* MAX_STEPS is 2^8 */
};

#define LINE_UP_LIMIT (100 * MICROSECOND)
/* On a loaded machine each pause can cost a time slice, so a round this old skips them. */
#define WIND_DOWN_AGE (20 * MILLISECOND)

/* Every scale is as likely as any other, since a lost wake shows only near a round's end. */
static unsigned draw_steps(struct run *run)
{
    unsigned budget = run->round.pace == PACE_HOT ? HOT_ROUND_STEPS : PAUSED_ROUND_STEPS;
    unsigned limit = 1U << random_below(&run->random, STEP_SCALES);
    if (run->round.pace == PACE_HOT && run->scenario->competitive && limit == MAX_STEPS)
        limit = budget = MARATHON_STEPS;
    while (limit > 1 && limit * run->settings.threads > budget)
        limit /= 2;
    return 1 + random_below(&run->random, limit);
}

static void begin_round(struct run *run)
{
    static const enum pace paces[] = {PACE_HOT, PACE_HOT, PACE_BUSY, PACE_BUSY, PACE_SLEEPY};
    struct round *round = &run->round;
    *round = (struct round){.number = round->number + 1, .threads = run->settings.threads};
    unsigned disturbance = random_below(&run->random, 6);
    round->timeouts = disturbance == 0 || disturbance == 1;
    round->signals = run->settings.signals && (disturbance == 1 || disturbance == 2);
    round->pace = paces[random_below(&run->random, COUNT_OF(paces))];
    round->steps = draw_steps(run);
    round->variant = (unsigned)random_next(&run->random);

    for (unsigned i = 0; i < round->threads; i++) {
        run->members[i].worker =
            (struct worker){.round = round, .index = i, .random = random_next(&run->random)};
        POKE(run->members[i].working, true);
    }
    for (size_t i = 0; i < run->scenario->state_size; i++)
        ((unsigned char *)run->state)[i] = 0;

    run->wind_down_at = platform_now() + WIND_DOWN_AGE;
    POKE(run->rounds_begun, round->number);
    POKE(run->lined_up, 0);
    POKE(run->closing, false);
    POKE(run->unfinished, round->threads);
    if (run->scenario->prepare)
        run->scenario->prepare(run->state, round);
}

/* Returns whether another round is due. */
static bool end_round(struct run *run, struct worker *last)
{
    for (unsigned i = 0; i < run->round.threads; i++) {
        for (unsigned tally = 0; tally < TALLIES; tally++)
            run->round.totals[tally] += run->members[i].worker.tallies[tally];
    }
    run->scenario->check(run->state, last);

    run->ended = platform_now();
    if (PEEK(run->failed))
        return false;
    if (run->settings.rounds != 0)
        return run->round.number < run->settings.rounds;
    return run->ended - run->began < run->settings.duration;
}

/* A thread that is early acquires the work of others here, but does nothing more until the next
 * round. The last one wakes the rest before it starts to work, so they acquire none of that. */
static void arrive(struct run *run, struct member *member)
{
    POKE(member->working, false);
    if (__atomic_sub_fetch(&run->unfinished, 1, __ATOMIC_ACQ_REL) != 0)
        return;
    if (run->round.number == 0 || end_round(run, &member->worker))
        begin_round(run);
    else
        POKE(run->over, true);
    /* The first to be woken has a head start, which must not show up as unfairness. */
    unsigned threads = run->settings.threads;
    unsigned first = random_below(&run->random, threads);
    for (unsigned i = 0; i < threads; i++)
        platform_thread_wake(run->members[(first + i) % threads].thread);
}

/* A wake takes longer than a short round, so without this the threads would seldom meet. */
static void line_up(struct run *run, struct member *member)
{
    __atomic_add_fetch(&run->lined_up, 1, __ATOMIC_RELAXED);
    member->clock = platform_now();
    int64_t limit = member->clock + LINE_UP_LIMIT;
    while (PEEK(run->lined_up) < run->round.threads && member->clock < limit) {
        platform_yield();
        member->clock = platform_now();
    }
}

void run_rounds(struct platform_thread *self, void *arg)
{
    struct member *member = arg;
    struct run *run = member->run;
    platform_impose(run->settings.conditions, (unsigned)(member - run->members));
    for (platform_thread_sleep(self); !PEEK(run->over); platform_thread_sleep(self)) {
        if (run->round.number != 0) {
            line_up(run, member);
            run->scenario->work(run->state, &member->worker);
        }
        arrive(run, member);
    }
}
