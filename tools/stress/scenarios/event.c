/* park_event: at each step one thread publishes a message, and the others wait for it. */
#include "all.h"

#include <park/event.h>

struct chain {
    park_event events[MAX_STEPS];
    unsigned messages[MAX_STEPS];
};

static void await(park_event *event, struct worker *worker)
{
    if (worker_one_in(worker, 4) && park_event_is_set(event))
        return;
    if (!worker_wants_timed(worker) || !TIMED(worker, park_event_wait_timed, event))
        BLOCKING(worker, park_event_wait, event);
}

static void work(void *state, struct worker *worker)
{
    struct chain *chain = state;
    for (unsigned step = 0; step < worker->round->steps; step++) {
        park_event *event = &chain->events[step];
        if (worker_leads(worker, step)) {
            worker_pause(worker);
            chain->messages[step] = step + 1;
            park_event_notify(event);
        } else {
            await(event, worker);
            worker_expect(worker, "the message behind a set event", chain->messages[step],
                          step + 1);
            if (worker_one_in(worker, 8))
                park_event_notify(event);
        }
        worker_count(worker);
    }
}

static void check(void *state, struct worker *worker)
{
    struct chain *chain = state;
    for (unsigned step = 0; step < MAX_STEPS; step++)
        worker_expect(worker, "an event's state at rest", chain->events[step].state,
                      step < worker->round->steps ? PARK_EVENT_SET : 0);
}

const struct scenario event_scenario = {
    .name = "event",
    .summary = "a chain of events, each publishing a message to all",
    .state_size = sizeof(struct chain),
    .work = work,
    .check = check,
};
