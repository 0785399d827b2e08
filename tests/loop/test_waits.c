/* Tasks and threads in the same queues of the lot. */
#include "sources.h"

TestSuite(waits, .init = loop_start);

static struct waiter {
    park_waker waker;
    park_deadline deadline;
    park_status status;
    park_winner winner;
    int message;
    int polls;
    bool forgets;
} waiter;

static park_poll wait_as_a_task(park_task *task, UNUSED void *arg)
{
    waiter.polls++;
    if (waiter.forgets)
        return PARK_TASK_PENDING;
    if (kind == EVENT)
        waiter.status = park_task_wait_event(task, &event, waiter.deadline);
    else if (kind == SEM)
        waiter.status = park_task_wait_sem(task, &sem, waiter.deadline);
    else if (kind == NOTIFICATION)
        waiter.status =
            park_task_wait_notification(task, &notification, &waiter.winner.bits, waiter.deadline);
    else
        waiter.status = park_task_lock(task, &mutex, waiter.deadline);
    if (waiter.status == PARK_OK)
        waiter.message = message;
    return waiter.status == PARK_AGAIN ? PARK_TASK_PENDING : PARK_TASK_DONE;
}

static park_poll wait_for_any(park_task *task, UNUSED void *arg)
{
    waiter.status = park_task_wait_any(task, sources, KINDS, waiter.deadline, &waiter.winner);
    return waiter.status == PARK_AGAIN ? PARK_TASK_PENDING : PARK_TASK_DONE;
}

static void start(park_poll (*poll)(park_task *task, void *arg), park_deadline deadline)
{
    waiter = (struct waiter){.deadline = deadline};
    waiter.waker = spawn(poll, NULL);
    step();
}

static void finish(park_status expected)
{
    note_wait("for the task");
    REQUIRE_EQ(park_loop_run(loop), 0);
    REQUIRE_EQ(waiter.status, expected);
}

Test(waits, a_thread_releases_a_task_which_sees_its_writes)
{
    FOR_EACH_KIND(EVENT)
    {
        start(wait_as_a_task, PARK_FOREVER);
        cr_assert_eq(waiter.status, PARK_AGAIN);
        SPAWN(release, NULL);
        finish(PARK_OK);
        join_all();
        REQUIRE_EQ(waiter.message, message);
        REQUIRE_EQ(waiter.winner.bits, kind == NOTIFICATION ? BITS : 0);
    }
    cr_assert(park_mutex_is_locked(&mutex));
}

Test(waits, what_is_available_is_taken_even_after_the_deadline)
{
    FOR_EACH_KIND(EVENT)
    {
        start(wait_as_a_task, NO_WAIT);
        finish(PARK_TIMEOUT);
        release(NULL);
        start(wait_as_a_task, NO_WAIT);
        finish(PARK_OK);
    }
    cr_assert_eq(park_stat(PARK_STAT_PARKS), 0);
}

Test(waits, a_timeout_is_never_early_and_leaves_the_object_at_rest)
{
    FOR_EACH_KIND(EVENT)
    {
        start(wait_as_a_task, SOON);
        finish(PARK_TIMEOUT);
        REQUIRE(park_now() >= waiter.deadline.ns);
        REQUIRE(event.state == 0 && sem.state == 0);
    }
    park_mutex_unlock(&mutex);
    cr_assert_eq(park_stat(PARK_STAT_WAKES), 0);
}

Test(waits, extra_polls_keep_a_tasks_place_ahead_of_a_thread)
{
    FOR_EACH_KIND(SEM)
    {
        start(wait_as_a_task, PARK_FOREVER);
        SPAWN_PARKED(wait_as_a_thread, NULL);
        park_waker_wake(waiter.waker);
        step();
        release(NULL);
        finish(PARK_OK);
        release(NULL);
        join_all();
    }
}

static void cancel_task(void)
{
    REQUIRE(park_loop_cancel(loop, waiter.waker));
    REQUIRE_EQ(step(), 0);
}

static void forget_wait(void)
{
    waiter.forgets = true;
    park_waker_wake(waiter.waker);
    step();
    join_all();
    cancel_task();
}

static void destroy_loop(void)
{
    park_loop_destroy(loop);
    REQUIRE_EQ(park_loop_create(&loop, 0, PARK_LOOP_QUICK_DESTROY), 0);
}

/* A task's turn begins when it has been woken in vain. */
static void use_up_the_tasks_turn(void)
{
    release(NULL);
    wait_as_a_thread(NULL);
    step();
    sleep_for(1100 * US);
}

Test(waits, a_release_is_kept_for_a_task_whose_turn_is_up)
{
    FOR_EACH_KIND(SEM)
    {
        start(wait_as_a_task, PARK_FOREVER);
        use_up_the_tasks_turn();
        release(NULL);
        REQUIRE(park_sem_value(&sem) == 0 && park_mutex_is_locked(&mutex));
        finish(PARK_OK);
    }
}

/* The task is first in the queue. Once its turn is up, a release hands over rather than wakes. */
static void require_passed_on(void (*give_up)(void), bool turn_is_up)
{
    FOR_EACH_KIND(SEM)
    {
        start(wait_as_a_task, PARK_FOREVER);
        if (turn_is_up)
            use_up_the_tasks_turn();
        SPAWN_PARKED(wait_as_a_thread, NULL);
        release(NULL);
        give_up();
        join_all();
    }
}

Test(waits, a_wait_that_is_given_up_swallows_no_wake_and_no_hand_off)
{
    for (int turn_is_up = 0; turn_is_up < 2; turn_is_up++) {
        require_passed_on(cancel_task, turn_is_up);
        require_passed_on(forget_wait, turn_is_up);
        require_passed_on(destroy_loop, turn_is_up);
    }
}

Test(waits, a_stopped_loop_holds_up_no_thread_and_waits_again_in_the_next_run)
{
    FOR_EACH_KIND(SEM)
    {
        start(wait_as_a_task, PARK_FOREVER);
        SPAWN_PARKED(wait_as_a_thread, NULL);
        park_loop_stop(loop);
        REQUIRE_EQ(park_loop_run(loop), 1);
        release(NULL);
        join_all();
        step();
        release(NULL);
        finish(PARK_OK);
    }
}

Test(waits, the_first_of_several_wins_and_the_others_are_left)
{
    FOR_EACH_KIND(EVENT)
    {
        start(wait_for_any, PARK_FOREVER);
        SPAWN(release, NULL);
        finish(PARK_OK);
        join_all();
        REQUIRE_EQ(waiter.winner.index, kind);
        REQUIRE_EQ(waiter.winner.bits, kind == NOTIFICATION ? BITS : 0);
        REQUIRE(sem.state == 0 && (kind == EVENT || event.state == 0));
    }
    start(wait_for_any, SOON);
    finish(PARK_TIMEOUT);
}

Test(waits, of_several_that_come_together_only_the_lowest_is_taken)
{
    block_all();
    start(wait_for_any, PARK_FOREVER);
    park_mutex_unlock_fair(&mutex);
    for (kind = NOTIFICATION; kind >= EVENT; kind--)
        release(NULL);
    finish(PARK_OK);
    cr_assert_eq(waiter.winner.index, EVENT);
    cr_assert(sem.state == 1 && notification.pending == BITS && mutex.state == 0);
}

static park_poll wait_twice_for_the_event(park_task *task, UNUSED void *arg)
{
    waiter.status = park_task_wait_event(task, &event, PARK_FOREVER);
    if (waiter.status == PARK_OK)
        return PARK_TASK_DONE;
    REQUIRE_EQ(park_task_wait_event(task, &event, NO_WAIT), PARK_TIMEOUT);
    return PARK_TASK_PENDING;
}

Test(waits, a_timeout_does_not_cancel_another_wait_of_the_task_for_the_same_object)
{
    start(wait_twice_for_the_event, PARK_FOREVER);
    park_event_notify(&event);
    finish(PARK_OK);
}

static park_poll wait_and_cancel(park_task *task, UNUSED void *arg)
{
    REQUIRE_EQ(park_task_wait_event(task, &event, PARK_FOREVER), PARK_AGAIN);
    park_task_cancel_waits(task);
    REQUIRE_EQ(event.state, 0);
    waiter.status = park_task_wait_sem(task, &sem, PARK_FOREVER);
    return waiter.status == PARK_AGAIN ? PARK_TASK_PENDING : PARK_TASK_DONE;
}

Test(waits, a_task_can_cancel_its_waits_at_once_and_begin_others)
{
    start(wait_and_cancel, PARK_FOREVER);
    park_sem_post(&sem);
    finish(PARK_OK);
}

static park_poll wait_and_cancel_itself(park_task *task, UNUSED void *arg)
{
    REQUIRE_EQ(park_task_wait_event(task, &event, PARK_FOREVER), PARK_AGAIN);
    REQUIRE(park_loop_cancel(loop, park_task_waker(task)));
    REQUIRE_EQ(event.state, 0);
    return PARK_TASK_PENDING;
}

Test(waits, a_task_that_cancels_itself_may_free_what_it_waited_for_at_once)
{
    spawn(wait_and_cancel_itself, NULL);
    cr_assert_eq(step(), 0);
}

Test(waits, a_task_without_memory_for_a_wait_still_gets_through)
{
    kind = SEM;
    POKE(allocations_until_failure, 1);
    start(wait_as_a_task, PARK_FOREVER);
    cr_assert_eq(PEEK(allocations_until_failure), 0);
    release(NULL);
    finish(PARK_OK);
}

static void ignore_wake(UNUSED uint64_t first, UNUSED uint64_t second)
{
}

/* It is never polled again. A thread here would have a backstop, and could take the mutex first. */
static void queue_behind_the_task(park_async *wait)
{
    park_deadline timer;
    park_async_begin(wait, sources[MUTEX], (park_async_waker){.wake = ignore_wake});
    REQUIRE(!park_async_poll(wait, NULL, &timer));
}

Test(waits, a_task_watches_for_an_unlock_that_erased_has_parked)
{
    park_async behind;
    kind = MUTEX;
    block_all();
    start(wait_as_a_task, PARK_FOREVER);
    queue_behind_the_task(&behind);
    /* What a cheap unlock stores if it loaded the byte just before the task parked. */
    if (park_cheap_unlock)
        __atomic_store_n(&mutex.state, 0, __ATOMIC_RELEASE);
    else
        release(NULL);
    finish(PARK_OK);
    cr_assert_eq(park_stat(PARK_STAT_RESCUES), park_cheap_unlock);
    park_async_cancel(&behind);
    release(NULL);
}

Test(waits, a_task_that_is_always_overtaken_is_handed_the_mutex)
{
    park_async behind;
    kind = MUTEX;
    block_all();
    start(wait_as_a_task, PARK_FOREVER);
    queue_behind_the_task(&behind); /* a lone waiter would be handed it at once */
    /* A try that fails would take the offer back, had this thread been preempted meanwhile. */
    for (park_mutex_unlock(&mutex); !park_mutex_is_locked(&mutex); park_mutex_unlock(&mutex)) {
        cr_assert(park_mutex_trylock(&mutex));
        step();
    }
    finish(PARK_OK);
    cr_assert_eq(park_stat(PARK_STAT_HANDOFFS), 1);
    park_async_cancel(&behind);
    release(NULL);
}

/* Round by round, so that later traffic cannot rescue a stranded waiter. */
enum {
    TASKS = 3,
    THREADS = 4
};
static int entries;

static park_poll hold_across_a_poll(park_task *task, void *arg)
{
    int *seen = arg;
    if (*seen >= 0) {
        REQUIRE_EQ(entries++, *seen);
        park_mutex_unlock(&mutex);
        return PARK_TASK_DONE;
    }
    park_deadline deadline = random_below(4) == 0 ? NO_WAIT : PARK_FOREVER;
    park_status status = park_task_lock(task, &mutex, deadline);
    if (status == PARK_OK)
        *seen = entries;
    return status == PARK_AGAIN ? PARK_TASK_PENDING : park_task_yield(task);
}

static park_loop *loops[THREADS];

static void contend(int thread)
{
    int seen[TASKS];
    if (thread % 2 != 0) {
        for (int i = 0; i < TASKS; i++) {
            park_mutex_lock(&mutex);
            entries++;
            dawdle();
            park_mutex_unlock(&mutex);
        }
        return;
    }
    if (!loops[thread])
        REQUIRE_EQ(park_loop_create(&loops[thread], 0, 0), 0);
    for (int i = 0; i < TASKS; i++) {
        seen[i] = -1;
        REQUIRE_EQ(park_loop_spawn(loops[thread], hold_across_a_poll, NULL, &seen[i], NULL), 0);
    }
    REQUIRE_EQ(park_loop_run(loops[thread]), 0);
}

static void check_round(void)
{
    REQUIRE(entries == THREADS * TASKS && mutex.state == 0);
    entries = 0;
}

Test(waits, tasks_of_two_loops_and_two_threads_exclude_each_other)
{
    run_rounds((struct rounds){THREADS, 100, NULL, contend, check_round});
}
