#include "exclusion.h"

/* Starts with a permit, to serve as a lock. */
static park_sem guard = PARK_SEM_INIT(1);

static void acquire(void)
{
    park_sem_wait(&guard);
}

static void release(void)
{
    park_sem_post(&guard);
}

static void free_lock(void)
{
    model_free(&guard, sizeof guard);
}

EXCLUSION_SCENARIOS(sem);

static void check_one_permit(void)
{
    MODEL_ASSERT(guard.state == 1);
}

static void check_hand_off(void)
{
    check_one_permit();
    report_hand_off(&guard);
}

static void enter_in_time(void)
{
    park_deadline deadline = model_deadline();
    if (in_time(park_sem_wait_timed(&guard, deadline, 0), deadline))
        leave();
}

MODEL_SCENARIO(sem_timeout_races_a_post, .setup = acquire, .threads = {release, enter_in_time},
               .check = check_one_permit, .bound = 5, .outcomes = "ok timeout");

MODEL_SCENARIO(sem_timeout_races_a_hand_off, .setup = acquire, .threads = {hog, enter_in_time},
               .check = check_hand_off, .bound = 3, .outcomes = "ok timeout hand-off");

MODEL_SCENARIO(sem_timeout_strands_no_other_waiter, .setup = acquire,
               .threads = {release_and_barge, enter_in_time, enter_once}, .check = check_one_permit,
               .bound = 2, .outcomes = "ok timeout");

static void enter_unless_interrupted(void)
{
    if (uninterrupted(park_sem_wait_timed(&guard, PARK_FOREVER, PARK_INTERRUPTIBLE)))
        leave();
}

MODEL_SCENARIO(sem_signal_races_a_futile_wake, .setup = acquire,
               .threads = {hog, enter_unless_interrupted}, .check = check_one_permit, .bound = 3,
               .outcomes = "ok interrupted");

static park_sem sems[2];

static void post(void)
{
    park_sem_post(&sems[0]);
}

static void take(void)
{
    park_sem_wait(&sems[0]);
}

static void post_twice(void)
{
    post();
    post();
}

static void check_empty(void)
{
    MODEL_ASSERT(sems[0].state == 0 && sems[1].state == 0);
}

MODEL_SCENARIO(sem_two_posts_wake_two_waiters, .threads = {post_twice, take, take},
               .check = check_empty, .bound = 2);

MODEL_SCENARIO(sem_two_posters_wake_two_waiters, .threads = {post, post, take, take},
               .check = check_empty, .bound = 2);

static void borrow(void)
{
    if (tried(park_sem_trywait(&sems[0])))
        post();
}

MODEL_SCENARIO(sem_stolen_permit_strands_no_waiter, .threads = {post_twice, take, take, borrow},
               .check = check_empty, .bound = 2, .outcomes = "taken busy");

static void take_twice_and_free(void)
{
    take();
    take();
    model_free(&sems[0], sizeof sems[0]);
}

MODEL_SCENARIO(sem_may_be_freed_after_two_posts, .threads = {post, post, take_twice_and_free},
               .bound = 3);

static void play(void)
{
    unsigned self = model_self();
    for (unsigned turn = self; turn < 4; turn += 2) {
        if (turn != 0)
            park_sem_wait(&sems[self]);
        MODEL_ASSERT(entries++ == (int)turn);
        if (turn != 3)
            park_sem_post(&sems[1 - self]);
    }
}

MODEL_SCENARIO(sem_ping_pong, .threads = {play, play}, .check = check_empty, .bound = 3);

static void post_two_at_once(void)
{
    if (model_choose(2))
        let_others_park();
    park_sem_post_many(sems, 2);
}

static void take_one_of_two(void)
{
    park_sem_wait(sems);
}

static void check_drained(void)
{
    MODEL_ASSERT(sems->state == 0 && bucket_is_idle(sems));
}

MODEL_SCENARIO(sem_post_of_two_wakes_two,
               .threads = {post_two_at_once, take_one_of_two, take_one_of_two},
               .check = check_drained, .bound = 2);

static void take_one_of_two_and_free(void)
{
    take_one_of_two();
    model_free(sems, sizeof *sems);
}

MODEL_SCENARIO(sem_may_be_freed_after_the_first_of_two_permits,
               .threads = {post_two_at_once, take_one_of_two_and_free}, .bound = 3);
