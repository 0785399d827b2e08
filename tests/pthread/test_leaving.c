/* Leaving a once function or a wait other than by returning, with and without unwind tables. */
#include "no_tables.h"
#include "tokens.h"

#include <setjmp.h>
#include <signal.h>

TestSuite(leaving, .init = harness_start);

static sigjmp_buf way_out;

static void cancel_self(void)
{
    pthread_cancel(pthread_self());
    pthread_testcancel();
}

static void exit_thread(void)
{
    pthread_exit(NULL);
}

static void jump_out(void)
{
    siglongjmp(way_out, 1);
}

static const struct way {
    const char *name;
    void (*leave)(void);
    bool without_tables;
} ways[] =
    {
        {"cancellation", cancel_self, false}, {"cancellation without tables", cancel_self, true},
        {"pthread_exit", exit_thread, false}, {"pthread_exit without tables", exit_thread, true},
        {"longjmp", jump_out, false},
},
  *way;

static void for_each_way(void (*check)(void))
{
    for (way = ways; way < ways + COUNT_OF(ways); way++) {
        note_case(way->name);
        check();
    }
}

static void leave(void)
{
    if (way->without_tables)
        call_without_tables(way->leave);
    else
        way->leave();
    fail("%s has returned", way->name);
}

static pthread_once_t once;
static atomic_bool may_leave;
static int runs;

static void leave_when_told(void)
{
    AWAIT(PEEK(may_leave));
    leave();
}

static void call_and_leave(UNUSED void *arg)
{
    if (sigsetjmp(way_out, 1) == 0)
        pthread_once(&once, leave_when_told);
}

static void count(void)
{
    runs++;
}

static void call_and_count(UNUSED void *arg)
{
    OK(pthread_once(&once, count));
    REQUIRE_EQ(runs, 1);
}

static void abandon_once(void)
{
    once = PTHREAD_ONCE_INIT;
    runs = 0;
    POKE(may_leave, false);
    SPAWN_BLOCKED(call_and_leave, NULL);
    SPAWN_BLOCKED(call_and_count, NULL);
    POKE(may_leave, true);
    join_all();
    call_and_count(NULL);
}

Test(leaving, the_next_caller_runs_a_once_function_that_was_left)
{
    for_each_way(abandon_once);
}

static void leave_from_handler(UNUSED int signal)
{
    leave();
}

static void leave_by_signal(struct worker *worker)
{
    struct sigaction action = {.sa_handler = leave_from_handler};
    OK(sigaction(SIGUSR1, &action, NULL));
    OK(pthread_kill(worker->thread, SIGUSR1));
    join(worker);
}

static atomic_int unlocks;

/* The mutex checks its holder. */
static void unlock(UNUSED void *arg)
{
    OK(pthread_mutex_unlock(&mutex));
    ADD(unlocks, 1);
}

static void wait_and_be_taken_away(UNUSED void *arg)
{
    pthread_cleanup_push(unlock, NULL);
    if (sigsetjmp(way_out, 1) == 0)
        take_token(NULL);
    pthread_cleanup_pop(1);
}

static void abandon_condition_wait(void)
{
    POKE(unlocks, 0);
    leave_by_signal(SPAWN_BLOCKED(wait_and_be_taken_away, NULL));
    REQUIRE_EQ(PEEK(unlocks), 1);
    SPAWN_BLOCKED(take_token, NULL);
    give_tokens(1, pthread_cond_signal);
    join_all();
    OK(pthread_cond_destroy(&cond));
    OK(pthread_mutex_destroy(&mutex));
    OK(pthread_cond_init(&cond, NULL));
    init_mutex_of_type(&mutex, PTHREAD_MUTEX_ERRORCHECK);
}

Test(leaving, a_condition_waiter_that_a_handler_takes_away_has_the_mutex_and_leaves_no_trace)
{
    for_each_way(abandon_condition_wait);
}

static void lock_and_be_taken_away(UNUSED void *arg)
{
    if (sigsetjmp(way_out, 1) == 0)
        pthread_mutex_lock(&mutex);
}

static void abandon_lock(void)
{
    OK(pthread_mutex_lock(&mutex));
    struct worker *victim = SPAWN_BLOCKED(lock_and_be_taken_away, NULL);
    SPAWN_BLOCKED(lock_and_unlock, &mutex);
    leave_by_signal(victim);
    OK(pthread_mutex_unlock(&mutex));
    join_all();
}

Test(leaving, a_mutex_waiter_that_a_handler_takes_away_leaves_no_trace)
{
    for_each_way(abandon_lock);
}
