/* Notifications by themselves, and bound to a thread that receives. */
#include "selftest.h"

#define TOP_BIT (UINT64_C(1) << 63)

TEST(signals_accumulate_until_a_poll_takes_them)
{
    uint32_t notification = new_notification();
    CHECK_EQ(pending_bits(notification), 0);
    OK(cap_signal(notification, 1));
    OK(cap_signal(notification, TOP_BIT | 1));
    CHECK_EQ(pending_bits(notification), TOP_BIT | 1);
    CHECK_EQ(pending_bits(notification), 0);
}

TEST(wait_takes_pending_bits_or_times_out)
{
    uint32_t notification = new_notification();
    uint64_t bits;
    OK(cap_signal(notification, UINT64_MAX));
    CHECK_EQ(cap_wait(notification, CAP_FOREVER, &bits), 0);
    CHECK_EQ(bits, UINT64_MAX);
    CHECK_EQ(cap_wait(notification, 0, &bits), CAP_ERR_TIMED_OUT);
    CHECK_EQ(cap_wait(notification, MILLISECOND, &bits), CAP_ERR_TIMED_OUT);
}

TEST(signal_wakes_the_waiter_and_a_second_wait_is_busy)
{
    struct task waiter = {.body = do_wait, .cap = new_notification()};
    start_blocked(&waiter);
    CHECK_EQ(cap_wait(waiter.cap, CAP_FOREVER, NULL), CAP_ERR_BUSY);
    OK(cap_signal(waiter.cap, 0));
    OK(cap_signal(waiter.cap, 6));
    CHECK_EQ(finish(&waiter), 0);
    CHECK_EQ(waiter.bits, 6);
    CHECK_EQ(pending_bits(waiter.cap), 0);
}

TEST(notification_rights_are_enforced)
{
    uint32_t notification = new_notification();
    uint32_t sender = derive(notification, CAP_RIGHT_SEND, 0);
    uint32_t receiver = derive(notification, CAP_RIGHT_RECV, 0);
    struct cap_derive more = {CAP_RIGHTS_ALL, 0};
    CHECK_EQ(cap_signal(receiver, 1), CAP_ERR_RIGHTS);
    CHECK_EQ(cap_wait(sender, 0, NULL), CAP_ERR_RIGHTS);
    CHECK_EQ(cap_poll(sender, NULL), CAP_ERR_RIGHTS);
    CHECK_EQ(bind_notification(sender), CAP_ERR_RIGHTS);
    CHECK_EQ(cap_invoke(sender, CAP_DERIVE, &more, sizeof more), CAP_ERR_RIGHTS);
    CHECK_EQ(cap_signal(new_endpoint(), 1), CAP_ERR_WRONG_TYPE);
    OK(cap_signal(sender, 2));
    CHECK_EQ(pending_bits(receiver), 2);
}

TEST(deleting_the_last_capability_wakes_the_waiter_with_no_bits)
{
    struct task waiter = {.body = do_wait, .cap = new_notification(), .bits = 1};
    uint32_t last = derive(waiter.cap, CAP_RIGHT_SEND, 0);
    start_blocked(&waiter);
    OK(cap_release(waiter.cap));
    sleep_for(MILLISECOND);
    CHECK(is_blocked(&waiter));
    OK(cap_release(last));
    CHECK_EQ(finish(&waiter), 0);
    CHECK_EQ(waiter.bits, 0);
}

TEST(deleting_the_last_capability_clears_the_binding)
{
    struct cap_message message;
    uint32_t notification = new_notification();
    OK(bind_notification(notification));
    OK(cap_signal(notification, 1));
    OK(cap_release(notification));
    CHECK_EQ(cap_recv(new_endpoint(), 0, &message), CAP_ERR_TIMED_OUT);
    OK(bind_notification(new_notification()));
}

static int64_t do_bind(struct task *task)
{
    return bind_notification(task->cap);
}

TEST(binding_joins_one_thread_and_one_notification)
{
    struct task other = {.body = do_bind, .cap = new_notification()};
    OK(bind_notification(other.cap));
    CHECK_EQ(bind_notification(new_notification()), CAP_ERR_BUSY);
    start(&other);
    CHECK_EQ(finish(&other), CAP_ERR_BUSY);

    OK(cap_invoke(cap_find_type(CAP_TYPE_THREAD_CONTROL), CAP_THREAD_UNBIND_NOTIFICATION, NULL, 0));
    start(&other);
    CHECK_EQ(finish(&other), 0);
    OK(bind_notification(other.cap)); /* its exit has unbound it */
}

TEST(recv_takes_bound_bits_before_a_queued_message)
{
    struct task sender = {.body = do_send, .cap = new_endpoint(), .message.words = {9}};
    struct cap_message message;
    uint32_t notification = new_notification();
    OK(bind_notification(notification));
    start_blocked(&sender);
    OK(cap_signal(notification, 5));

    CHECK_EQ(cap_recv(sender.cap, CAP_FOREVER, &message), CAP_RECV_NOTIFIED);
    CHECK_EQ(message.badge, 5);
    CHECK_EQ(cap_recv(sender.cap, CAP_FOREVER, &message), CAP_RECV_MESSAGE);
    CHECK_EQ(message.words[0], 9);
    CHECK_EQ(finish(&sender), 0);
}

static uint32_t to_bind;

static int64_t do_bound_recv(struct task *task)
{
    OK(bind_notification(to_bind));
    return do_recv(task);
}

TEST(signal_takes_the_bound_thread_out_of_the_endpoint_queue)
{
    struct task server = {.body = do_bound_recv, .cap = new_endpoint()};
    to_bind = new_notification();
    start_blocked(&server);
    OK(cap_signal(to_bind, TOP_BIT));
    CHECK_EQ(finish(&server), CAP_RECV_NOTIFIED);
    CHECK_EQ(server.message.badge, TOP_BIT);
    CHECK_EQ(cap_send(server.cap, 0, &server.message), CAP_ERR_TIMED_OUT);
}

TEST(direct_waiter_comes_before_the_bound_thread)
{
    to_bind = new_notification();
    struct task server = {.body = do_bound_recv, .cap = new_endpoint()};
    struct task waiter = {.body = do_wait, .cap = to_bind};
    start_blocked(&server);
    start_blocked(&waiter);
    OK(cap_signal(to_bind, 1));
    CHECK_EQ(finish(&waiter), 0);
    CHECK_EQ(waiter.bits, 1);
    OK(cap_signal(to_bind, 2));
    CHECK_EQ(finish(&server), CAP_RECV_NOTIFIED);
    CHECK_EQ(server.message.badge, 2);
}
