#include "workers.h"

struct race {
    struct rounds rounds;
    pthread_barrier_t barrier;
    atomic_int arrivals;
};

struct runner {
    struct race *race;
    int index;
    struct worker *worker;
};

/* The barrier lets its last thread run far ahead of those it wakes, so give them a moment. */
static void line_up(struct race *race, int round)
{
    pthread_barrier_wait(&race->barrier);
    ADD(race->arrivals, 1);
    int64_t patience = monotonic_now() + 30 * US;
    while (PEEK(race->arrivals) < round * race->rounds.threads + 2 && monotonic_now() < patience)
        continue;
}

static void run_every_round(void *arg)
{
    const struct runner *runner = arg;
    const struct rounds *rounds = &runner->race->rounds;
    bool leads = runner->index == 0;
    for (int round = 0; round < rounds->count; round++) {
        if (leads)
            note_round(round);
        if (leads && rounds->before)
            rounds->before();
        line_up(runner->race, round);
        rounds->body(runner->index);
        pthread_barrier_wait(&runner->race->barrier);
        if (leads && rounds->after)
            rounds->after();
    }
}

void run_rounds(struct rounds rounds)
{
    struct race race = {.rounds = rounds};
    struct runner runners[32];
    REQUIRE(rounds.threads <= (int)COUNT_OF(runners));
    REQUIRE_EQ(pthread_barrier_init(&race.barrier, NULL, (unsigned)rounds.threads), 0);
    for (int i = 0; i < rounds.threads; i++) {
        runners[i] = (struct runner){.race = &race, .index = i};
        runners[i].worker = SPAWN(run_every_round, &runners[i]);
    }
    for (int i = 0; i < rounds.threads; i++)
        join(runners[i].worker);
    pthread_barrier_destroy(&race.barrier);
}

void run_together(int threads, void (*body)(int thread))
{
    run_rounds((struct rounds){.threads = threads, .count = 1, .body = body});
}
