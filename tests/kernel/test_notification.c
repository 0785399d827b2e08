/* Signal, Wait and Poll, and a notification that is bound to a thread. */
#include "kernel_test.h"

TestSuite(notification, .init = harness_start);
TestSuite(bound, .init = harness_start);

RigTest(notification, signals_accumulate_in_64_bits_and_never_block)
{
    uint32_t notification = new_notification();
    signal_bits(notification, 1);
    signal_bits(notification, 1);
    signal_bits(notification, UINT64_C(1) << 63);
    REQUIRE_EQ(poll_bits(notification), UINT64_C(1) << 63 | 1);
}

RigTest(notification, poll_takes_and_clears_and_never_blocks)
{
    uint32_t notification = new_notification();
    REQUIRE_EQ(poll_bits(notification), 0);
    signal_bits(notification, UINT64_MAX);
    REQUIRE_EQ(poll_bits(notification), UINT64_MAX);
    REQUIRE_EQ(poll_bits(notification), 0);
}

RigTest(notification, wait_takes_pending_bits_at_once_and_clears_them)
{
    uint32_t notification = new_notification();
    signal_bits(notification, 6);
    REQUIRE(SYS(me, CAP_SYS_WAIT, notification, CAP_FOREVER) == 0 && OUT(me, 0) == 6);
    BLOCK(me, CAP_SYS_WAIT, notification, CAP_FOREVER);
}

static struct actor *new_waiter(uint32_t notification, uint64_t timeout)
{
    struct actor *waiter = new_actor(home);
    BLOCK(waiter, CAP_SYS_WAIT, notification, timeout);
    return waiter;
}

RigTest(notification, a_woken_waiter_takes_all_that_has_accumulated)
{
    uint32_t notification = new_notification();
    struct actor *waiter = new_waiter(notification, CAP_FOREVER);
    pause_at(waiter, AFTER_SLEEP);
    signal_bits(notification, 1);
    signal_bits(notification, 8);
    unpause(waiter);
    REQUIRE(finish(waiter) == 0 && OUT(waiter, 0) == 9);
    REQUIRE_EQ(poll_bits(notification), 0);
}

RigTest(notification, a_signal_of_no_bits_wakes_nobody)
{
    uint32_t notification = new_notification();
    struct actor *waiter = new_waiter(notification, CAP_FOREVER);
    signal_bits(notification, 0);
    jostle(waiter);
    REQUIRE(is_blocked(waiter));
}

RigTest(notification, a_waiter_whose_bits_were_polled_away_waits_on)
{
    uint32_t notification = new_notification();
    struct actor *waiter = new_waiter(notification, CAP_FOREVER);
    pause_at(waiter, AFTER_SLEEP);
    signal_bits(notification, 1);
    REQUIRE_EQ(poll_bits(notification), 1);
    unpause(waiter);
    signal_bits(notification, 2);
    REQUIRE(finish(waiter) == 0 && OUT(waiter, 0) == 2);
}

RigTest(notification, a_second_wait_is_busy_and_leaves_the_first_alone)
{
    uint32_t notification = new_notification();
    struct actor *first = new_waiter(notification, CAP_FOREVER);
    REQUIRE_EQ(SYS(me, CAP_SYS_WAIT, notification, CAP_FOREVER), CAP_ERR_BUSY);
    signal_bits(notification, 4);
    REQUIRE(finish(first) == 0 && OUT(first, 0) == 4);
}

RigTest(notification, a_timeout_an_interrupt_and_an_exit_each_free_the_waiters_slot)
{
    uint32_t notification = new_notification();
    REQUIRE_EQ(SYS(me, CAP_SYS_WAIT, notification, 0), CAP_ERR_TIMED_OUT);
    struct actor *waiter = new_waiter(notification, 10);
    advance(10);
    REQUIRE_EQ(finish(waiter), CAP_ERR_TIMED_OUT);
    waiter = new_waiter(notification, CAP_FOREVER);
    interrupt(waiter);
    REQUIRE_EQ(finish(waiter), CAP_ERR_INTERRUPTED);
    kill_actor(new_waiter(notification, CAP_FOREVER));
    new_waiter(notification, CAP_FOREVER);
}

RigTest(notification, bits_that_come_with_the_timeout_are_delivered_once)
{
    uint32_t notification = new_notification();
    struct actor *waiter = new_waiter(notification, 10);
    pause_at(waiter, AFTER_SLEEP);
    advance(10);
    signal_bits(notification, 2);
    unpause(waiter);
    REQUIRE(finish(waiter) == 0 && OUT(waiter, 0) == 2);
    REQUIRE_EQ(poll_bits(notification), 0);
}

RigTest(notification, signal_needs_the_send_right)
{
    uint32_t receiver = (uint32_t)derive(me, new_notification(), CAP_RIGHT_RECV, 0);
    REQUIRE_EQ(SYS(me, CAP_SYS_SIGNAL, receiver, 1), CAP_ERR_RIGHTS);
    REQUIRE_EQ(poll_bits(receiver), 0);
}

RigTest(notification, wait_poll_and_binding_need_the_recv_right)
{
    uint32_t notification = new_notification();
    uint32_t sender = (uint32_t)derive(me, notification, CAP_RIGHT_SEND, 0);
    signal_bits(sender, 1);
    REQUIRE_EQ(SYS(me, CAP_SYS_WAIT, sender, CAP_FOREVER), CAP_ERR_RIGHTS);
    REQUIRE_EQ(SYS(me, CAP_SYS_POLL, sender), CAP_ERR_RIGHTS);
    REQUIRE_EQ(tell(me, home->control, CAP_THREAD_BIND_NOTIFICATION, sender), CAP_ERR_RIGHTS);
    REQUIRE_EQ(poll_bits(notification), 1);
}

RigTest(notification, an_endpoint_is_not_a_notification)
{
    uint32_t endpoint = new_endpoint();
    for (int64_t number = CAP_SYS_SIGNAL; number <= CAP_SYS_POLL; number++)
        REQUIRE_EQ(SYS(me, number, endpoint, 1), CAP_ERR_WRONG_TYPE);
    REQUIRE_EQ(tell(me, home->control, CAP_THREAD_BIND_NOTIFICATION, endpoint), CAP_ERR_WRONG_TYPE);
}

RigTest(notification, deleting_the_last_capability_wakes_the_waiter_with_zero_bits)
{
    size_t before = capos_hosted_allocations();
    uint32_t notification = new_notification();
    uint32_t copy = (uint32_t)derive(me, notification, CAP_RIGHT_SEND, 0);
    struct actor *waiter = new_waiter(notification, CAP_FOREVER);
    release(me, notification);
    REQUIRE(is_blocked(waiter));
    release(me, copy);
    REQUIRE(finish(waiter) == 0 && OUT(waiter, 0) == 0);
    REQUIRE_EQ(capos_hosted_allocations(), before);
}

/* A server that is blocked in Recv, and has `bound_cap` bound to it. */
static struct actor *server;
static uint32_t endpoint;
static uint32_t bound_cap;

static void start_server(uint64_t timeout)
{
    server = new_actor(home);
    endpoint = new_endpoint();
    bound_cap = bind_new_notification(server);
    BLOCK(server, CAP_SYS_RECV, endpoint, timeout);
}

static void require_notified(uint64_t bits)
{
    REQUIRE_EQ(finish(server), CAP_RECV_NOTIFIED);
    REQUIRE(OUT(server, 0) == bits && OUT(server, CAP_MESSAGE_TICKET) == 0);
}

RigTest(bound, a_signal_wakes_the_thread_out_of_the_endpoints_queue)
{
    start_server(CAP_FOREVER);
    signal_bits(bound_cap, 5);
    require_notified(5);
    REQUIRE_EQ(poll_bits(bound_cap), 0);
    REQUIRE_EQ(SYS(me, CAP_SYS_SEND, endpoint, 0), CAP_ERR_TIMED_OUT);
}

RigTest(bound, recv_takes_pending_bits_before_a_waiting_message)
{
    start_server(1);
    advance(1);
    signal_bits(bound_cap, 3);
    BLOCK(me, CAP_SYS_SEND, endpoint, CAP_FOREVER);
    START(server, CAP_SYS_RECV, endpoint, CAP_FOREVER);
    require_notified(3);
    REQUIRE(is_blocked(me));
    REQUIRE_EQ(SYS(server, CAP_SYS_RECV, endpoint, 0), CAP_RECV_MESSAGE);
}

RigTest(bound, reply_recv_replies_before_it_takes_pending_bits)
{
    start_server(CAP_FOREVER);
    struct actor *client = new_actor(home);
    BLOCK(client, CAP_SYS_CALL, endpoint, CAP_FOREVER);
    signal_bits(bound_cap, 3);
    START(server, CAP_SYS_REPLY_RECV, endpoint, CAP_FOREVER, OUT(server, CAP_MESSAGE_TICKET), 8);
    require_notified(3);
    REQUIRE(finish(client) == 0 && OUT(client, CAP_MESSAGE_FIRST) == 8);
}

RigTest(bound, a_signal_between_the_check_and_the_sleep_is_not_lost)
{
    start_server(1);
    advance(1);
    pause_at(server, BEFORE_SLEEP);
    START(server, CAP_SYS_RECV, endpoint, CAP_FOREVER);
    signal_bits(bound_cap, 1);
    unpause(server);
    require_notified(1);
}

RigTest(bound, if_a_message_wins_the_window_the_bits_stay_for_the_next_recv)
{
    start_server(CAP_FOREVER);
    pause_at(server, AFTER_SLEEP);
    signal_bits(bound_cap, 2);
    REQUIRE_EQ(SYS(me, CAP_SYS_SEND, endpoint, 0, 0, 42), 0);
    unpause(server);
    REQUIRE(finish(server) == CAP_RECV_MESSAGE && OUT(server, CAP_MESSAGE_FIRST) == 42);
    START(server, CAP_SYS_RECV, endpoint, CAP_FOREVER);
    require_notified(2);
}

RigTest(bound, a_signal_does_not_wait_for_the_endpoints_lock_and_the_thread_looks_again_under_it)
{
    start_server(CAP_FOREVER);
    struct actor *client = new_actor(home);
    struct capos_lock *lock = &server->thread->transfers[0].endpoint->lock;
    capos_lock(lock);
    signal_bits(bound_cap, 2);
    REQUIRE_EQ(activity_of(server), SPINNING);
    REQUIRE_EQ(poll_bits(bound_cap), 2);
    capos_unlock(lock);
    REQUIRE(is_blocked(server));
    REQUIRE_EQ(SYS(client, CAP_SYS_SEND, endpoint, 0), 0);
    REQUIRE_EQ(finish(server), CAP_RECV_MESSAGE);
}

RigTest(bound, a_message_that_beats_the_signalled_thread_to_the_endpoints_lock_wins)
{
    start_server(CAP_FOREVER);
    struct capos_lock *lock = &server->thread->transfers[0].endpoint->lock;
    capos_lock(lock);
    signal_bits(bound_cap, 2);
    capos_unlock(lock);
    REQUIRE_EQ(BARGE_IN(CAP_SYS_SEND, endpoint, 0, 0, 42), 0);
    REQUIRE(finish(server) == CAP_RECV_MESSAGE && OUT(server, CAP_MESSAGE_FIRST) == 42);
    REQUIRE_EQ(poll_bits(bound_cap), 2);
}

RigTest(bound, bits_that_come_with_the_timeout_are_delivered_once)
{
    start_server(10);
    pause_at(server, AFTER_SLEEP);
    advance(10);
    signal_bits(bound_cap, 2);
    unpause(server);
    require_notified(2);
    REQUIRE_EQ(poll_bits(bound_cap), 0);
}

RigTest(bound, a_direct_waiter_comes_before_the_bound_thread)
{
    start_server(CAP_FOREVER);
    struct actor *waiter = new_waiter(bound_cap, CAP_FOREVER);
    pause_at(waiter, AFTER_SLEEP);
    signal_bits(bound_cap, 1);
    jostle(server);
    unpause(waiter);
    REQUIRE(finish(waiter) == 0 && OUT(waiter, 0) == 1 && is_blocked(server));
    signal_bits(bound_cap, 2);
    require_notified(2);
}

RigTest(bound, bits_meant_for_a_waiter_that_is_killed_go_to_the_bound_thread)
{
    start_server(CAP_FOREVER);
    struct actor *waiter = new_waiter(bound_cap, CAP_FOREVER);
    pause_at(waiter, AFTER_SLEEP);
    signal_bits(bound_cap, 1);
    kill_actor(waiter);
    unpause(waiter);
    require_notified(1);
}

RigTest(bound, a_signal_does_not_end_a_send_or_a_park)
{
    static uint32_t word;
    start_server(1);
    advance(1);
    BLOCK(server, CAP_SYS_SEND, endpoint, 10);
    signal_bits(bound_cap, 1);
    REQUIRE(is_blocked(server));
    advance(10);
    BLOCK(server, CAP_SYS_FUTEX, home->park, CAP_FUTEX_WAIT, ADDRESS(&word), 0);
    signal_bits(bound_cap, 2);
    REQUIRE(is_blocked(server));
    REQUIRE_EQ(poll_bits(bound_cap), 3);
}

RigTest(bound, a_binding_is_one_to_one)
{
    uint32_t first = bind_new_notification(me);
    REQUIRE_EQ(tell(new_actor(home), home->control, CAP_THREAD_BIND_NOTIFICATION, first),
               CAP_ERR_BUSY);
    REQUIRE_EQ(tell(me, home->control, CAP_THREAD_BIND_NOTIFICATION, new_notification()),
               CAP_ERR_BUSY);
}

RigTest(bound, unbinding_ends_the_check_in_recv)
{
    uint32_t notification = bind_new_notification(me);
    REQUIRE_EQ(ask(me, home->control, CAP_THREAD_UNBIND_NOTIFICATION), 0);
    REQUIRE_EQ(ask(me, home->control, CAP_THREAD_UNBIND_NOTIFICATION), CAP_ERR_NOT_FOUND);
    signal_bits(notification, 1);
    REQUIRE_EQ(SYS(me, CAP_SYS_RECV, new_endpoint(), 0), CAP_ERR_TIMED_OUT);
    REQUIRE_EQ(poll_bits(notification), 1);
}

RigTest(bound, thread_exit_ends_the_binding_and_keeps_the_bits)
{
    start_server(CAP_FOREVER);
    pause_at(server, AFTER_SLEEP);
    signal_bits(bound_cap, 1);
    kill_actor(server);
    unpause(server);
    REQUIRE_EQ(tell(me, home->control, CAP_THREAD_BIND_NOTIFICATION, bound_cap), 0);
    REQUIRE_EQ(poll_bits(bound_cap), 1);
}

RigTest(bound, deleting_the_last_capability_clears_the_binding_and_the_bits)
{
    start_server(CAP_FOREVER);
    pause_at(server, AFTER_SLEEP);
    signal_bits(bound_cap, 1);
    release(me, bound_cap);
    unpause(server);
    REQUIRE(is_blocked(server));
    REQUIRE_EQ(SYS(me, CAP_SYS_SEND, endpoint, 0), 0);
    REQUIRE_EQ(SYS(server, CAP_SYS_RECV, endpoint, 0), CAP_ERR_TIMED_OUT);
    bind_new_notification(server);
}
