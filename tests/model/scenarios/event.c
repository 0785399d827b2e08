#include "common.h"

static park_event event;
static int message;

static void notify(void)
{
    message = 1;
    park_event_notify(&event);
}

static void receive(void)
{
    park_event_wait(&event);
    MODEL_ASSERT(message == 1);
}

static void receive_and_free(void)
{
    receive();
    model_free(&event, sizeof event);
}

MODEL_SCENARIO(event_may_be_freed_by_its_waiter, .threads = {notify, receive_and_free},
               .bound = MODEL_EXHAUSTIVE);

MODEL_SCENARIO(event_wakes_two_waiters, .threads = {notify, receive, receive}, .bound = 3);

MODEL_SCENARIO(event_wakes_three_waiters, .threads = {notify, receive, receive, receive},
               .bound = 1);

static void receive_in_time(void)
{
    park_deadline deadline = model_deadline();
    if (in_time(park_event_wait_timed(&event, deadline, 0), deadline))
        MODEL_ASSERT(message == 1);
}

MODEL_SCENARIO(event_timeout_races_a_notify, .threads = {notify, receive_in_time},
               .bound = MODEL_EXHAUSTIVE, .outcomes = "ok timeout");

MODEL_SCENARIO(event_timeout_strands_no_other_waiter, .threads = {notify, receive_in_time, receive},
               .bound = 2, .outcomes = "ok timeout");

static void time_out_then_receive_and_free(void)
{
    receive_in_time();
    receive_and_free();
}

MODEL_SCENARIO(event_may_be_freed_after_a_timeout_and_a_wait,
               .threads = {notify, time_out_then_receive_and_free}, .bound = 4,
               .outcomes = "ok timeout");

static void only_notify(void)
{
    park_event_notify(&event);
}

static void only_wait(void)
{
    park_event_wait(&event);
    MODEL_ASSERT(park_event_is_set(&event));
}

MODEL_SCENARIO(event_may_be_set_twice_at_once, .threads = {only_notify, only_notify, only_wait},
               .bound = 3);

static park_event turns[4];

static void play(void)
{
    for (unsigned turn = model_self(); turn < 4; turn += 2) {
        if (turn != 0)
            park_event_wait(&turns[turn - 1]);
        MODEL_ASSERT(message++ == (int)turn);
        park_event_notify(&turns[turn]);
    }
}

MODEL_SCENARIO(event_ping_pong, .threads = {play, play}, .bound = 3);
