/* Messages, replies and priority loans. */
#include "selftest.h"

static struct cap_message receive(uint32_t endpoint)
{
    struct cap_message message;
    CHECK_EQ(cap_recv(endpoint, CAP_FOREVER, &message), CAP_RECV_MESSAGE);
    return message;
}

static int64_t own_priority(void)
{
    return thread_control(CAP_THREAD_GET_PRIORITY, cap_thread_id());
}

TEST(senders_are_received_in_order_with_their_badges)
{
    uint32_t endpoint = new_endpoint();
    struct task senders[3];
    for (uint64_t i = 0; i < COUNT(senders); i++) {
        senders[i] = (struct task){.body = do_send,
                                   .cap = derive(endpoint, CAP_RIGHT_SEND, 100 + i),
                                   .message.words = {i, ~i, 3}};
        start_blocked(&senders[i]);
    }
    for (uint64_t i = 0; i < COUNT(senders); i++) {
        struct cap_message message = receive(endpoint);
        CHECK(message.words[0] == i && message.words[1] == ~i && message.words[2] == 3);
        CHECK_EQ(message.badge, 100 + i);
        CHECK_EQ(message.ticket, 0);
        CHECK_EQ(finish(&senders[i]), 0);
    }
}

TEST(receivers_are_served_in_order)
{
    uint32_t endpoint = new_endpoint();
    struct task receivers[3];
    for (size_t i = 0; i < COUNT(receivers); i++) {
        receivers[i] = (struct task){.body = do_recv, .cap = endpoint};
        start_blocked(&receivers[i]);
    }
    for (size_t i = 0; i < COUNT(receivers); i++) {
        OK(cap_send(endpoint, 0, &(struct cap_message){.words = {i}}));
        CHECK_EQ(finish(&receivers[i]), CAP_RECV_MESSAGE);
        CHECK_EQ(receivers[i].message.words[0], i);
    }
}

TEST(endpoint_rights_and_badges_are_enforced)
{
    uint32_t endpoint = new_endpoint();
    uint32_t sender = derive(endpoint, CAP_RIGHT_SEND, 1);
    uint32_t receiver = derive(endpoint, CAP_RIGHT_RECV, 0);
    struct cap_derive other_badge = {CAP_RIGHT_SEND, 2};
    struct cap_message message = {0};
    CHECK_EQ(cap_send(receiver, 0, &message), CAP_ERR_RIGHTS);
    CHECK_EQ(cap_call(receiver, 0, &message), CAP_ERR_RIGHTS);
    CHECK_EQ(cap_recv(sender, 0, &message), CAP_ERR_RIGHTS);
    CHECK_EQ(cap_reply_recv(sender, 0, &message), CAP_ERR_RIGHTS);
    CHECK_EQ(cap_invoke(sender, CAP_DERIVE, &other_badge, sizeof other_badge), CAP_ERR_RIGHTS);
}

TEST(endpoint_calls_time_out_and_leave_the_queue)
{
    uint32_t endpoint = new_endpoint();
    struct cap_message message = {0};
    CHECK_EQ(cap_send(endpoint, MILLISECOND, &message), CAP_ERR_TIMED_OUT);
    CHECK_EQ(cap_call(endpoint, MILLISECOND, &message), CAP_ERR_TIMED_OUT);
    CHECK_EQ(cap_recv(endpoint, MILLISECOND, &message), CAP_ERR_TIMED_OUT);
    CHECK_EQ(cap_send(endpoint, 0, &message), CAP_ERR_TIMED_OUT);
}

TEST(replies_reach_their_own_callers_in_any_order)
{
    uint32_t endpoint = new_endpoint();
    struct task callers[2] = {{.body = do_call, .cap = endpoint},
                              {.body = do_call, .cap = endpoint}};
    uint64_t tickets[2];
    for (size_t i = 0; i < 2; i++) {
        start(&callers[i]);
        tickets[i] = receive(endpoint).ticket;
    }
    for (size_t i = 2; i-- > 0;) {
        reply(tickets[i], 10 + i);
        CHECK_EQ(finish(&callers[i]), 0);
        CHECK_EQ(callers[i].message.words[0], 10 + i);
    }
}

static int64_t do_urgent_call(struct task *task)
{
    OK(thread_control(CAP_THREAD_SET_PRIORITY, task->bits));
    return do_call(task);
}

TEST(caller_lends_its_priority_until_the_reply_or_an_interrupt)
{
    uint32_t endpoint = new_endpoint();
    struct task high = {.body = do_urgent_call, .cap = endpoint, .bits = 6};
    struct task medium = {.body = do_urgent_call, .cap = endpoint, .bits = 5};
    start_blocked(&high);
    start_blocked(&medium);
    uint64_t ticket = receive(endpoint).ticket;
    receive(endpoint);
    CHECK_EQ(own_priority(), 6);

    reply(ticket, 0);
    CHECK_EQ(own_priority(), 5);
    OK(thread_control(CAP_THREAD_INTERRUPT, medium.id));
    CHECK_EQ(finish(&medium), CAP_ERR_INTERRUPTED);
    CHECK_EQ(own_priority(), CAP_PRIORITY_DEFAULT);
    CHECK_EQ(finish(&high), 0);
}

static _Atomic bool hogs_may_stop;

static int64_t hog(struct task *task)
{
    OK(thread_control(CAP_THREAD_SET_PRIORITY, task->bits));
    while (!hogs_may_stop) {
    }
    return 0;
}

static int64_t serve_humbly(struct task *task)
{
    OK(thread_control(CAP_THREAD_SET_PRIORITY, CAP_PRIORITY_LOWEST));
    reply(receive(task->cap).ticket, 1);
    return 0;
}

TEST(loan_gets_a_server_past_hogs_on_every_cpu)
{
    struct task server = {.body = serve_humbly, .cap = new_endpoint()};
    struct task hogs[8];
    uint32_t cpus = cap_process_start_page()->cpus;
    start_blocked(&server);
    OK(thread_control(CAP_THREAD_SET_PRIORITY, CAP_PRIORITY_HIGHEST));
    for (uint32_t i = 0; i < cpus; i++) {
        hogs[i] = (struct task){.body = hog, .bits = CAP_PRIORITY_DEFAULT};
        start(&hogs[i]);
    }

    struct cap_message message = {0};
    CHECK_EQ(cap_call(server.cap, CAP_FOREVER, &message), 0);
    CHECK_EQ(message.words[0], 1);
    hogs_may_stop = true;
    for (uint32_t i = 0; i < cpus; i++)
        finish(&hogs[i]);
    finish(&server);
}

static int64_t call_twice(struct task *task)
{
    CHECK_EQ(do_call(task), CAP_ERR_INTERRUPTED);
    return do_call(task);
}

TEST(reply_to_an_abandoned_call_does_not_answer_the_next)
{
    struct task caller = {.body = call_twice, .cap = new_endpoint()};
    start_blocked(&caller);
    uint64_t old = receive(caller.cap).ticket;
    OK(thread_control(CAP_THREAD_INTERRUPT, caller.id));
    uint64_t current = receive(caller.cap).ticket;
    reply(old, 1);
    reply(current, 2);
    CHECK_EQ(finish(&caller), 0);
    CHECK_EQ(caller.message.words[0], 2);
}

TEST(caller_gets_an_error_when_the_serving_thread_exits)
{
    struct task server = {.body = do_recv, .cap = new_endpoint()};
    struct cap_message message = {0};
    start(&server);
    CHECK_EQ(cap_call(server.cap, CAP_FOREVER, &message), CAP_ERR_SERVER_GONE);
    finish(&server);
}

ROLE(receiving_one_call_and_crashing)
{
    receive(first_cap());
    __builtin_trap();
}

TEST(served_and_queued_callers_get_an_error_when_the_server_dies)
{
    uint32_t endpoint = new_endpoint();
    struct task callers[2];
    for (size_t i = 0; i < 2; i++) {
        callers[i] = (struct task){.body = do_call, .cap = derive(endpoint, CAP_RIGHT_SEND, 0)};
        start_blocked(&callers[i]);
    }
    uint32_t server = spawn("receiving_one_call_and_crashing", endpoint, CAP_NONE);
    OK(cap_release(endpoint));
    CHECK_EQ(reap(server), CAP_EXIT_FAULT);
    for (size_t i = 0; i < 2; i++)
        CHECK_EQ(finish(&callers[i]), CAP_ERR_SERVER_GONE);
    CHECK_EQ(do_call(&callers[0]), CAP_ERR_SERVER_GONE);
}

TEST(deleting_an_endpoint_fails_its_receiver)
{
    struct task receiver = {.body = do_recv, .cap = new_endpoint()};
    start_blocked(&receiver);
    OK(cap_release(receiver.cap));
    CHECK_EQ(finish(&receiver), CAP_ERR_CLOSED);
}
