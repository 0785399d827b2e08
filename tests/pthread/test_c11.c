#include "posix.h"

#include <threads.h>

TestSuite(c11, .init = harness_start);

_Static_assert(thrd_success == 0, "OK checks for it");

static mtx_t mutex;
static cnd_t cond;

Test(c11, only_the_recursive_types_lock_twice)
{
    const int types[] = {mtx_plain, mtx_timed, mtx_plain | mtx_recursive,
                         mtx_timed | mtx_recursive};
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        bool recursive = types[i] & mtx_recursive;
        OK(mtx_init(&mutex, types[i]));
        OK(mtx_lock(&mutex));
        REQUIRE_EQ(ELSEWHERE(mtx_trylock, &mutex), thrd_busy);
        REQUIRE_EQ(mtx_trylock(&mutex), recursive ? thrd_success : thrd_busy);
        if (recursive) {
            REQUIRE_EQ(ELSEWHERE(mtx_unlock, &mutex), thrd_error);
            OK(mtx_unlock(&mutex));
        }
        OK(mtx_unlock(&mutex));
        mtx_destroy(&mutex);
        REQUIRE_EQ(mtx_lock(&mutex), thrd_error);
    }
}

static int lock_in_vain(UNUSED clockid_t clock, const struct timespec *time)
{
    return mtx_timedlock(&mutex, time) == thrd_timedout ? ETIMEDOUT : 0;
}

static int wait_in_vain(UNUSED clockid_t clock, const struct timespec *time)
{
    int result = thrd_success;
    OK(mtx_lock(&mutex));
    while (result == thrd_success)
        result = cnd_timedwait(&cond, &mutex, time);
    OK(mtx_unlock(&mutex));
    return result == thrd_timedout ? ETIMEDOUT : 0;
}

Test(c11, timeouts_are_on_the_wall_clock_and_a_bad_time_is_an_error)
{
    OK(mtx_init(&mutex, mtx_timed));
    OK(cnd_init(&cond));
    require_full_timeout(CLOCK_REALTIME, wait_in_vain);
    OK(mtx_timedlock(&mutex, &past_times[0]));
    require_full_timeout(CLOCK_REALTIME, lock_in_vain);
    REQUIRE_EQ(mtx_timedlock(&mutex, &bad_times[0]), thrd_error);
    REQUIRE_EQ(cnd_timedwait(&cond, &mutex, &bad_times[0]), thrd_error);
}

static once_flag once = ONCE_FLAG_INIT;
static int set_ups;
static int turn;

static void set_up(void)
{
    OK(mtx_init(&mutex, mtx_plain));
    OK(cnd_init(&cond));
    sleep_for(MS);
    set_ups++;
}

static int threads;

static void take_turn(int thread)
{
    call_once(&once, set_up);
    OK(mtx_lock(&mutex));
    while (turn % threads != thread)
        OK(cnd_wait(&cond, &mutex));
    turn++;
    OK(threads == 2 ? cnd_signal(&cond) : cnd_broadcast(&cond));
    OK(mtx_unlock(&mutex));
}

Test(c11, threads_take_turns_on_what_one_of_them_has_set_up)
{
    for (threads = 4; threads >= 2; threads -= 2)
        run_rounds((struct rounds){.threads = threads, .count = 200, .body = take_turn});
    REQUIRE_EQ(set_ups, 1);
    REQUIRE_EQ(turn, 6 * 200);
    cnd_destroy(&cond);
}
