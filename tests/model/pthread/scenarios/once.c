/* The preload's once flag. */
#include "pthread/protocol/once.h"

#include "../sleep.h"

enum {
    FORKS = 1
};

static uint32_t once;
static int attempts;
static int runs;

/* The first attempt may be abandoned. */
static void call(void)
{
    if (!preload_once_is_done(&once) && preload_once_enter(&once, FORKS)) {
        bool done = attempts++ > 0 || model_choose(2);
        runs += done;
        preload_once_leave(&once, done);
        model_outcome(done ? "done" : "abandoned");
        if (!done)
            return;
    }
    MODEL_ASSERT(runs == 1);
}

static void leave_it_to_the_parent(void)
{
    MODEL_ASSERT(preload_once_enter(&once, FORKS - 1));
}

MODEL_SCENARIO(preload_once_runs_once, .threads = {call, call, call}, .bound = 3,
               .outcomes = "abandoned done");
MODEL_SCENARIO(preload_once_runs_anew_in_a_child, .setup = leave_it_to_the_parent,
               .threads = {call, call}, .bound = MODEL_EXHAUSTIVE, .outcomes = "abandoned done");
