#include "common.h"

static park_notification notifications[2];
static park_notification *const notification = &notifications[0];
static int messages[4];

/* Each sender's bit is its index. */
static void send(void)
{
    messages[model_self()] = 1;
    park_notification_signal(notification, UINT64_C(1) << model_self());
}

/* A bit that arrived twice would race here, or fail. */
static uint64_t consume(uint64_t bits)
{
    for (unsigned sender = 0; sender < 4; sender++) {
        if (bits >> sender & 1)
            MODEL_ASSERT(messages[sender]-- == 1);
    }
    return bits;
}

static void receive(void)
{
    MODEL_ASSERT(consume(park_notification_wait(notification)) != 0);
}

static void receive_and_free(void)
{
    receive();
    model_free(notification, sizeof *notification);
}

MODEL_SCENARIO(notification_may_be_freed_by_its_receiver, .threads = {send, receive_and_free},
               .bound = MODEL_EXHAUSTIVE);

static void receive_both_and_free(void)
{
    for (uint64_t bits = 0; bits != 3;)
        bits |= consume(park_notification_wait(notification));
    model_free(notification, sizeof *notification);
}

MODEL_SCENARIO(notification_gathers_two_senders, .threads = {send, send, receive_both_and_free},
               .bound = 3);

static void relay(void)
{
    receive();
    send();
}

MODEL_SCENARIO(notification_wakes_each_of_two_receivers, .threads = {send, relay, relay},
               .bound = 2);

static void relay_in_time(void)
{
    uint64_t bits;
    park_deadline deadline = model_deadline();
    if (in_time(park_notification_wait_timed(notification, &bits, deadline, 0), deadline)) {
        MODEL_ASSERT(consume(bits) != 0);
        send();
    } else {
        MODEL_ASSERT(bits == 0);
    }
}

static void check_one_pending(void)
{
    MODEL_ASSERT(__builtin_popcountll(consume(park_notification_poll(notification))) == 1);
    MODEL_ASSERT(bucket_is_idle(notification));
}

MODEL_SCENARIO(notification_timeout_loses_no_bit, .threads = {send, relay_in_time},
               .check = check_one_pending, .bound = 5, .outcomes = "ok timeout");

MODEL_SCENARIO(notification_timeout_strands_no_other_receiver,
               .threads = {send, relay_in_time, relay}, .check = check_one_pending, .bound = 2,
               .outcomes = "ok timeout");

static void relay_if_pending(void)
{
    if (tried(consume(park_notification_poll(notification)) != 0))
        send();
}

MODEL_SCENARIO(notification_poll_strands_no_receiver,
               .threads = {send, relay_if_pending, relay, relay}, .check = check_one_pending,
               .bound = 2, .outcomes = "taken busy");

static void play(void)
{
    unsigned self = model_self();
    for (unsigned turn = self; turn < 4; turn += 2) {
        if (turn != 0)
            MODEL_ASSERT(park_notification_wait(&notifications[self]) == turn);
        MODEL_ASSERT(messages[0]++ == (int)turn);
        park_notification_signal(&notifications[1 - self], turn + 1);
    }
}

MODEL_SCENARIO(notification_ping_pong, .threads = {play, play}, .bound = 3);
