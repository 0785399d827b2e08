/* Scenarios that every exclusive lock must pass. The including file defines the three functions
 * declared first, and then expands EXCLUSION_SCENARIOS. */
#ifndef MODEL_EXCLUSION_H
#define MODEL_EXCLUSION_H

#include "common.h"

static void acquire(void);
static void release(void);
static void free_lock(void);

/* Protected by the lock. */
static int entries;

static inline void leave(void)
{
    entries++;
    release();
}

static inline void enter_once(void)
{
    acquire();
    leave();
}

static inline void enter_twice(void)
{
    enter_once();
    enter_once();
}

/* The scenario's setup is `acquire`, and this is thread 0, which runs that setup. */
static inline void release_to_sleepers(void)
{
    let_others_park();
    leave();
}

static inline void release_and_barge(void)
{
    release_to_sleepers();
    enter_once();
}

/* Each round leaves the waiters another chance to be passed over, and the time to starve. */
static inline void hog(void)
{
    for (int round = 0; round < 2; round++) {
        release_to_sleepers();
        acquire();
    }
    leave();
}

/* The woken thread finds the lock taken again, and its deadline past. */
static inline void barge_and_stall(void)
{
    model_await_quiet();
    release();
    acquire();
    model_pass_time();
    model_await_quiet();
    leave();
}

static inline void enter_and_free_if_last(int users)
{
    acquire();
    bool last = ++entries == users;
    release();
    if (last)
        free_lock();
}

static inline void one_of_two_users(void)
{
    enter_and_free_if_last(2);
}

static inline void one_of_three_users(void)
{
    enter_and_free_if_last(3);
}

#define EXCLUSION_SCENARIOS(prefix)                                                             \
    MODEL_SCENARIO(prefix##_two_threads_and_the_last_frees_it,                                  \
                   .threads = {one_of_two_users, one_of_two_users}, .bound = MODEL_EXHAUSTIVE); \
    MODEL_SCENARIO(prefix##_two_threads_twice_each, .threads = {enter_twice, enter_twice},      \
                   .bound = 4);                                                                 \
    MODEL_SCENARIO(prefix##_three_threads_and_the_last_frees_it,                                \
                   .threads = {one_of_three_users, one_of_three_users, one_of_three_users},     \
                   .bound = 3);                                                                 \
    MODEL_SCENARIO(prefix##_four_threads,                                                       \
                   .threads = {enter_twice, enter_once, enter_once, enter_once}, .bound = 2);   \
    MODEL_SCENARIO(prefix##_holder_barges_past_two_sleepers, .setup = acquire,                  \
                   .threads = {release_and_barge, enter_once, enter_once}, .bound = 2)

#endif
