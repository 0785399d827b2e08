/* Lock order: inversions are reported, and uses that cannot deadlock are not. */
#include "cases.h"

#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

/* Beyond what the sanitizer lets a thread hold, and beyond the library's table of proxies. */
enum {
    MANY = 200,
    VERY_MANY = 5000
};

static any_lock statics[3];
static any_lock *a = &statics[0], *b = &statics[1];
static park_mutex crowd[VERY_MANY];
static pthread_mutex_t system_mutex = PTHREAD_MUTEX_INITIALIZER;
static park_cond cond;

static void nest(any_lock *outer, any_lock *inner)
{
    kind->lock(outer);
    kind->lock(inner);
    kind->unlock(inner);
    kind->unlock(outer);
}

static void nest_mutexes(park_mutex *outer, park_mutex *inner)
{
    park_mutex_lock(outer);
    park_mutex_lock(inner);
    park_mutex_unlock(inner);
    park_mutex_unlock(outer);
}

static void b_then_a(void)
{
    nest(b, a);
}

static void opposite_orders(void)
{
    nest(a, b);
    join(start(b_then_a));
}

static void invert_mutexes(void)
{
    nest_mutexes(&a->mutex, &b->mutex);
    nest_mutexes(&b->mutex, &a->mutex);
}

static void one_order(void)
{
    b_then_a();
    join(start(b_then_a));
}

static void cycle_of_three_kinds(void)
{
    nest_mutexes(&a->mutex, &b->mutex);
    park_mutex_lock(&b->mutex);
    park_rwmutex_rlock(&statics[2].rw);
    park_rwmutex_runlock(&statics[2].rw);
    park_mutex_unlock(&b->mutex);
    park_rwmutex_lock(&statics[2].rw);
    park_rwmutex_downgrade(&statics[2].rw);
    park_mutex_lock(&a->mutex);
}

static void park_then_pthread(void)
{
    park_mutex_lock(&a->mutex);
    pthread_mutex_lock(&system_mutex);
    pthread_mutex_unlock(&system_mutex);
    park_mutex_unlock(&a->mutex);
}

static void pthread_then_park(void)
{
    pthread_mutex_lock(&system_mutex);
    park_mutex_lock(&a->mutex);
    park_mutex_unlock(&a->mutex);
    pthread_mutex_unlock(&system_mutex);
}

static void inversion_closed_by_a_park_mutex(void)
{
    park_then_pthread();
    join(start(pthread_then_park));
}

static void inversion_closed_by_a_pthread_mutex(void)
{
    pthread_then_park();
    join(start(park_then_pthread));
}

static void hold_b_and_wait_for_a(void)
{
    kind->lock(b);
    kind->lock(a);
}

/* The other thread never gets its lock. The sanitizer ends the process at its first report. */
static void inversion_is_reported_before_the_wait(void)
{
    nest(a, b);
    if (kind->traits & SHARED)
        park_rwmutex_lock(&a->rw);
    else
        kind->lock(a);
    join(start(hold_b_and_wait_for_a));
}

static void cond_wait_retakes_its_mutex_under_another(void)
{
    park_mutex_lock(&a->mutex);
    park_mutex_lock(&b->mutex);
    CHECK(park_cond_wait_timed(&cond, &a->mutex, park_deadline_in(1000000), 0) == PARK_TIMEOUT);
}

static void unlock_a(void)
{
    kind->unlock(a);
}

/* If `a` still counted as held, taking `b` would close a cycle. */
static void foreign_unlock_ends_the_hold(void)
{
    b_then_a();
    kind->lock(a);
    join(start(unlock_a));
    b_then_a();
}

static park_event unlocked;

static void unlock_a_and_notify(void)
{
    park_mutex_unlock(&a->mutex);
    park_event_notify(&unlocked);
}

static void foreign_unlock_ends_the_hold_for_pthread_mutexes(void)
{
    pthread_then_park();
    park_mutex_lock(&a->mutex);
    pthread_t thread = start(unlock_a_and_notify);
    park_event_wait(&unlocked);
    pthread_then_park();
    join(thread);
}

static void unlock_for_a_sleeper(void)
{
    await_parks(1);
    park_mutex_unlock(&a->mutex);
}

static void mutex_used_as_a_signal_has_no_order(void)
{
    pthread_t thread = start(unlock_for_a_sleeper);
    park_mutex_lock(&a->mutex);
    park_mutex_lock(&b->mutex);
    park_mutex_lock(&a->mutex);
    park_mutex_unlock(&b->mutex);
    nest_mutexes(&b->mutex, &crowd[0]);
    join(thread);
}

static park_mutex *jobs[MANY];

static void unlock_and_free_jobs(void)
{
    for (int i = 0; i < MANY; i++) {
        await_turn(2 * (unsigned)i + 1);
        park_mutex *job = __atomic_load_n(&jobs[i], __ATOMIC_ACQUIRE);
        park_mutex_unlock(job);
        free(job);
        pass_turn();
    }
}

static park_mutex *new_job_locked_under_a(void)
{
    park_mutex *job = calloc(1, sizeof *job);
    CHECK(job);
    park_mutex_lock(&a->mutex);
    park_mutex_lock(job);
    park_mutex_unlock(&a->mutex);
    return job;
}

static void hand_out_jobs(void)
{
    for (int i = 0; i < MANY; i++) {
        __atomic_store_n(&jobs[i], new_job_locked_under_a(), __ATOMIC_RELEASE);
        pass_turn();
        await_turn(2 * (unsigned)i + 2);
    }
}

static void another_thread_unlocks_and_frees(void)
{
    run_pair(hand_out_jobs, unlock_and_free_jobs);
}

static void lock_is_freed_while_held(void)
{
    for (int i = 0; i < MANY; i++)
        free(new_job_locked_under_a());
}

static void zero_and_lock(void)
{
    for (int i = 0; i < MANY; i++) {
        a->mutex = (park_mutex){0};
        CHECK(park_mutex_trylock(&a->mutex));
    }
}

static void lock_is_zeroed_while_held(void)
{
    zero_and_lock();
    join(start(zero_and_lock));
}

static void very_many_locks_are_held_at_once(void)
{
    for (int i = 0; i < VERY_MANY; i++)
        park_mutex_lock(&crowd[i]);
    park_then_pthread();
    for (int i = 0; i < VERY_MANY; i++)
        park_mutex_unlock(&crowd[i]);
}

static void inversion_is_found_after_unusual_uses(void)
{
    another_thread_unlocks_and_frees();
    lock_is_freed_while_held();
    very_many_locks_are_held_at_once();
    invert_mutexes();
}

static void heap_is_reused_in_another_order(void)
{
    uintptr_t previous = 0;
    bool reused = false;
    for (int i = 0; i < 4; i++) {
        any_lock *locks = calloc(40, sizeof *locks);
        CHECK(locks);
        reused |= (uintptr_t)locks == previous;
        previous = (uintptr_t)locks;
        nest(&locks[i % 2 ? 0 : 39], &locks[i % 2 ? 39 : 0]);
        nest(i % 2 ? a : &locks[20], i % 2 ? &locks[20] : a);
        free(locks);
    }
    CHECK(reused);
}

static void freeing_a_neighbour_keeps_the_order(void)
{
    park_mutex *blocks[3];
    for (int i = 0; i < 3; i++) {
        blocks[i] = calloc(1, sizeof(park_mutex));
        CHECK(blocks[i]);
    }
    nest_mutexes(blocks[0], blocks[2]);
    free(blocks[1]);
    nest_mutexes(blocks[2], blocks[0]);
    free(blocks[0]);
    free(blocks[2]);
}

__attribute__((noinline)) static void nest_locals(int outer)
{
    park_mutex locals[2] = {{0}, {0}};
    nest_mutexes(&locals[outer], &locals[!outer]);
    nest_mutexes(outer ? &a->mutex : &locals[0], outer ? &locals[0] : &a->mutex);
}

static void nest_locals_both_ways(void)
{
    for (int i = 0; i < 4; i++)
        nest_locals(i % 2);
}

static void stack_is_reused_in_another_order(void)
{
    nest_locals_both_ways();
    join(start(nest_locals_both_ways));
    join(start(nest_locals_both_ways));
}

static void shared_locals_inverted_by_the_guest(void)
{
    any_lock locals[2] = {0};
    a = &locals[0];
    b = &locals[1];
    opposite_orders();
    a = b = NULL;
}

static void shared_locals_inverted_by_the_owner(void)
{
    any_lock locals[2] = {0};
    a = &locals[0];
    b = &locals[1];
    b_then_a();
    join(start(b_then_a));
    nest(a, b);
    a = b = NULL;
}

static void forked_child_still_finds_an_inversion(void)
{
    nest_mutexes(&a->mutex, &b->mutex);
    park_mutex_lock(&b->mutex);
    pid_t child = fork();
    CHECK(child >= 0);
    if (child == 0) {
        park_mutex_lock(&a->mutex);
        _exit(0);
    }
    int status;
    CHECK(waitpid(child, &status, 0) == child && WIFEXITED(status));
    _exit(WEXITSTATUS(status));
}

static bool forks_done;

/* A local lock gets a new proxy each time, which keeps this thread inside the table. */
static void lock_until_forks_are_done(void)
{
    pass_turn();
    while (!__atomic_load_n(&forks_done, __ATOMIC_RELAXED)) {
        park_mutex local = {0};
        park_mutex_lock(&local);
        park_mutex_unlock(&local);
    }
}

static void fork_and_unlock(void)
{
    await_turn(1);
    for (int i = 0; i < 20; i++) {
        park_mutex_lock(&a->mutex);
        pid_t child = fork();
        CHECK(child >= 0);
        if (child == 0)
            alarm(WATCHDOG_SECONDS / 2);
        park_mutex_unlock(&a->mutex);
        if (child == 0)
            _exit(0);
        int status;
        CHECK(waitpid(child, &status, 0) == child && status == 0);
    }
    __atomic_store_n(&forks_done, true, __ATOMIC_RELAXED);
}

static void child_unlocks_though_forked_amid_locking(void)
{
    run_pair(fork_and_unlock, lock_until_forks_are_done);
}

const struct test_case order_cases[] = {
    CASE(one_order, NOTHING, ORDERED),
    CASE(opposite_orders, NOTHING, GIVES_UP),
    CASE(foreign_unlock_ends_the_hold, NOTHING, ANY_THREAD),
    CASE(foreign_unlock_ends_the_hold_for_pthread_mutexes, NOTHING, 0),
    CASE(mutex_used_as_a_signal_has_no_order, NOTHING, 0),
    CASE(another_thread_unlocks_and_frees, NOTHING, 0),
    CASE(lock_is_freed_while_held, NOTHING, 0),
    CASE(lock_is_zeroed_while_held, NOTHING, 0),
    CASE(very_many_locks_are_held_at_once, NOTHING, 0),
    CASE(heap_is_reused_in_another_order, NOTHING, ORDERED),
    CASE(stack_is_reused_in_another_order, NOTHING, 0),
    CASE(child_unlocks_though_forked_amid_locking, NOTHING, 0),
    CASE(opposite_orders, INVERSION, ORDERED),
    CASE(cycle_of_three_kinds, INVERSION, 0),
    CASE(inversion_closed_by_a_park_mutex, INVERSION, 0),
    CASE(inversion_closed_by_a_pthread_mutex, INVERSION, 0),
    CASE(inversion_is_reported_before_the_wait, INVERSION, ORDERED),
    CASE(cond_wait_retakes_its_mutex_under_another, INVERSION, 0),
    CASE(inversion_is_found_after_unusual_uses, INVERSION, 0),
    CASE(freeing_a_neighbour_keeps_the_order, INVERSION, 0),
    CASE(shared_locals_inverted_by_the_guest, INVERSION, EXCLUSIVE | ORDERED | ANY_THREAD),
    CASE(shared_locals_inverted_by_the_owner, INVERSION, EXCLUSIVE | ORDERED | ANY_THREAD),
    CASE(forked_child_still_finds_an_inversion, INVERSION, 0),
    {NULL, NULL, NULL, 0},
};
