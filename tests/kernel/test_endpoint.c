/* Send, Recv, Call and ReplyRecv, the priority that a caller lends, and the dispatcher. */
#include "kernel_test.h"

TestSuite(endpoint, .init = harness_start);
TestSuite(loan, .init = harness_start);
TestSuite(dispatcher, .init = harness_start);

#define TICKET(actor) OUT(actor, CAP_MESSAGE_TICKET)
#define WORD(actor, index) OUT(actor, CAP_MESSAGE_FIRST + (index))

static uint32_t endpoint;
static struct actor *server;
static struct actor *client;

static void set_up(void)
{
    endpoint = new_endpoint();
    server = new_actor(home);
    client = new_actor(home);
}

/* Returns the ticket. */
static uint64_t receive(uint64_t first_word)
{
    REQUIRE_EQ(SYS(server, CAP_SYS_RECV, endpoint, 0), CAP_RECV_MESSAGE);
    REQUIRE_EQ(WORD(server, 0), first_word);
    return TICKET(server);
}

/* Also shows that no message is waiting. */
static void reply(uint64_t ticket, uint64_t first_word)
{
    REQUIRE_EQ(SYS(server, CAP_SYS_REPLY_RECV, endpoint, 0, ticket, first_word), CAP_ERR_TIMED_OUT);
}

static void begin_call(struct actor *caller, uint64_t timeout, uint64_t first_word)
{
    BLOCK(caller, CAP_SYS_CALL, endpoint, timeout, 0, first_word);
}

static void require_reply(struct actor *caller, uint64_t first_word)
{
    REQUIRE_EQ(finish(caller), 0);
    REQUIRE_EQ(WORD(caller, 0), first_word);
}

RigTest(endpoint, a_message_has_three_words_and_the_senders_badge_whoever_comes_first)
{
    set_up();
    struct process *other = NEW_PROCESS(0);
    uint32_t badged = (uint32_t)grant(endpoint, other, CAP_RIGHT_SEND, 77);
    uint32_t copy = (uint32_t)derive(other->main, badged, CAP_RIGHT_SEND, 0);
    for (int sender_first = 0; sender_first < 2; sender_first++) {
        if (!sender_first)
            BLOCK(server, CAP_SYS_RECV, endpoint, CAP_FOREVER);
        START(other->main, CAP_SYS_SEND, copy, CAP_FOREVER, 0, 1, 2, UINT64_MAX);
        REQUIRE_EQ(is_blocked(other->main), sender_first);
        if (sender_first)
            START(server, CAP_SYS_RECV, endpoint, CAP_FOREVER);
        REQUIRE(finish(other->main) == 0 && finish(server) == CAP_RECV_MESSAGE);
        REQUIRE(OUT(server, 0) == 77 && TICKET(server) == 0);
        REQUIRE(WORD(server, 0) == 1 && WORD(server, 1) == 2 && WORD(server, 2) == UINT64_MAX);
    }
}

RigTest(endpoint, senders_and_callers_are_served_first_in_first_out)
{
    set_up();
    for (uint64_t i = 0; i < 4; i++) {
        struct actor *sender = new_actor(home);
        BLOCK(sender, i % 2 ? CAP_SYS_CALL : CAP_SYS_SEND, endpoint, CAP_FOREVER, 0, i);
    }
    for (uint64_t i = 0; i < 4; i++)
        REQUIRE_EQ(receive(i) != 0, i % 2);
}

RigTest(endpoint, receivers_are_served_first_in_first_out)
{
    set_up();
    BLOCK(server, CAP_SYS_RECV, endpoint, CAP_FOREVER);
    BLOCK(client, CAP_SYS_RECV, endpoint, CAP_FOREVER);
    REQUIRE_EQ(SYS(me, CAP_SYS_SEND, endpoint, 0), 0);
    REQUIRE(finish(server) == CAP_RECV_MESSAGE && is_blocked(client));
}

RigTest(endpoint, a_call_waits_for_its_reply_and_reply_recv_for_the_next_message)
{
    set_up();
    begin_call(client, CAP_FOREVER, 1);
    uint64_t ticket = receive(1);
    REQUIRE(is_blocked(client));
    BLOCK(server, CAP_SYS_REPLY_RECV, endpoint, CAP_FOREVER, ticket, 4, 5, 6);
    require_reply(client, 4);
    REQUIRE(WORD(client, 1) == 5 && WORD(client, 2) == 6);
    begin_call(client, CAP_FOREVER, 2);
    REQUIRE(finish(server) == CAP_RECV_MESSAGE && WORD(server, 0) == 2);
}

RigTest(endpoint, a_server_may_answer_its_callers_in_any_order)
{
    set_up();
    begin_call(client, CAP_FOREVER, 1);
    begin_call(me, CAP_FOREVER, 2);
    uint64_t first = receive(1);
    reply(receive(2), 20);
    require_reply(me, 20);
    REQUIRE(is_blocked(client));
    reply(first, 10);
    require_reply(client, 10);
}

RigTest(endpoint, a_ticket_works_once_and_only_for_its_thread)
{
    set_up();
    begin_call(client, CAP_FOREVER, 1);
    uint64_t ticket = receive(1);
    REQUIRE_EQ(SYS(me, CAP_SYS_REPLY_RECV, endpoint, 0, ticket), CAP_ERR_TIMED_OUT);
    REQUIRE(is_blocked(client));
    reply(ticket, 10);
    begin_call(client, CAP_FOREVER, 2);
    receive(2);
    reply(ticket, 11);
    REQUIRE(is_blocked(client));
}

RigTest(endpoint, a_late_reply_does_not_answer_the_callers_next_call)
{
    set_up();
    begin_call(client, 10, 1);
    uint64_t late = receive(1);
    advance(10);
    REQUIRE_EQ(finish(client), CAP_ERR_TIMED_OUT);
    begin_call(client, CAP_FOREVER, 2);
    uint64_t ticket = receive(2);
    reply(late, 10);
    reply(ticket, 20);
    require_reply(client, 20);
}

RigTest(endpoint, a_timeout_an_interrupt_and_an_exit_each_leave_the_queue)
{
    set_up();
    for (int64_t number = CAP_SYS_SEND; number <= CAP_SYS_REPLY_RECV; number++) {
        REQUIRE_EQ(SYS(client, number, endpoint, 0), CAP_ERR_TIMED_OUT);
        BLOCK(client, number, endpoint, 10);
        advance(10);
        REQUIRE_EQ(finish(client), CAP_ERR_TIMED_OUT);
        BLOCK(client, number, endpoint, CAP_FOREVER);
        interrupt(client);
        REQUIRE_EQ(finish(client), CAP_ERR_INTERRUPTED);
        struct actor *doomed = new_actor(home);
        BLOCK(doomed, number, endpoint, CAP_FOREVER);
        pause_at(doomed, AFTER_SLEEP);
        kill_actor(doomed);
        REQUIRE_EQ(SYS(me, number % 2 ? CAP_SYS_SEND : CAP_SYS_RECV, endpoint, 0),
                   CAP_ERR_TIMED_OUT);
        unpause(doomed);
    }
}

RigTest(endpoint, a_message_taken_at_the_deadline_counts_as_sent)
{
    set_up();
    BLOCK(client, CAP_SYS_SEND, endpoint, 10, 0, 1);
    pause_at(client, AFTER_SLEEP);
    advance(10);
    receive(1);
    unpause(client);
    REQUIRE_EQ(finish(client), 0);
}

RigTest(endpoint, sending_needs_the_send_right_and_receiving_the_recv_right)
{
    set_up();
    uint32_t sender = (uint32_t)derive(me, endpoint, CAP_RIGHT_SEND, 0);
    uint32_t receiver = (uint32_t)derive(me, endpoint, CAP_RIGHT_RECV, 0);
    uint32_t notification = new_notification();
    for (int64_t number = CAP_SYS_SEND; number <= CAP_SYS_REPLY_RECV; number++) {
        REQUIRE_EQ(SYS(me, number, number % 2 ? sender : receiver, 1), CAP_ERR_RIGHTS);
        REQUIRE_EQ(SYS(me, number, number % 2 ? receiver : sender, 0), CAP_ERR_TIMED_OUT);
        REQUIRE_EQ(SYS(me, number, notification, 1), CAP_ERR_WRONG_TYPE);
    }
    REQUIRE_EQ(SYS(me, CAP_SYS_CALL, endpoint, 1, 1), CAP_ERR_INVALID);
}

RigTest(endpoint, a_caller_whose_server_thread_exits_gets_an_error)
{
    set_up();
    begin_call(client, CAP_FOREVER, 1);
    receive(1);
    exit_actor(server);
    REQUIRE_EQ(finish(client), CAP_ERR_SERVER_GONE);
}

RigTest(endpoint, queued_and_later_callers_get_an_error_when_the_servers_process_dies)
{
    set_up();
    struct process *other = NEW_PROCESS(0);
    uint32_t theirs = (uint32_t)grant(endpoint, other, CAP_RIGHT_SEND, 0);
    BLOCK(other->main, CAP_SYS_CALL, theirs, CAP_FOREVER);
    destroy_process(home);
    REQUIRE_EQ(finish(other->main), CAP_ERR_SERVER_GONE);
    REQUIRE_EQ(SYS(other->main, CAP_SYS_SEND, theirs, CAP_FOREVER), CAP_ERR_SERVER_GONE);
}

RigTest(endpoint, deleting_the_last_capability_ends_a_recv)
{
    set_up();
    BLOCK(server, CAP_SYS_RECV, endpoint, CAP_FOREVER);
    release(me, endpoint);
    REQUIRE_EQ(finish(server), CAP_ERR_CLOSED);
}

static int64_t priority_of(const struct actor *actor)
{
    return tell(me, home->control, CAP_THREAD_GET_PRIORITY, actor->id);
}

static void set_priority(struct actor *actor, uint64_t priority)
{
    REQUIRE_EQ(tell(actor, home->control, CAP_THREAD_SET_PRIORITY, priority), 0);
}

static uint64_t serve_call_at(struct actor *caller, uint64_t priority, uint64_t timeout)
{
    set_priority(caller, priority);
    begin_call(caller, timeout, priority);
    return receive(priority);
}

RigTest(loan, a_thread_cannot_set_a_priority_above_its_ceiling)
{
    MOVE_HOME(.ceiling = 4);
    REQUIRE_EQ(tell(me, home->control, CAP_THREAD_SET_PRIORITY, 5), CAP_ERR_RIGHTS);
    REQUIRE_EQ(tell(me, home->control, CAP_THREAD_SET_PRIORITY, 256), CAP_ERR_INVALID);
    REQUIRE_EQ(priority_of(me), CAP_PRIORITY_DEFAULT);
}

RigTest(loan, the_server_runs_at_the_highest_priority_of_those_it_has_yet_to_answer)
{
    set_up();
    uint64_t low = serve_call_at(new_actor(home), 1, CAP_FOREVER);
    REQUIRE_EQ(priority_of(server), CAP_PRIORITY_DEFAULT);
    uint64_t high = serve_call_at(new_actor(home), 7, CAP_FOREVER);
    uint64_t middle = serve_call_at(client, 5, CAP_FOREVER);
    set_priority(server, 0);
    REQUIRE_EQ(priority_of(server), 7);
    reply(high, 0);
    REQUIRE_EQ(priority_of(server), 5);
    reply(middle, 0);
    REQUIRE_EQ(priority_of(server), 1);
    reply(low, 0);
    REQUIRE_EQ(priority_of(server), 0);
}

RigTest(loan, it_ends_with_a_timeout_an_interrupt_or_the_callers_exit)
{
    set_up();
    for (int way = 0; way < 3; way++) {
        serve_call_at(client, 6, 10);
        REQUIRE_EQ(priority_of(server), 6);
        if (way == 0)
            advance(10);
        else if (way == 1)
            interrupt(client);
        else
            kill_actor(client);
        REQUIRE_EQ(priority_of(server), CAP_PRIORITY_DEFAULT);
    }
}

RigTest(loan, a_send_lends_nothing)
{
    set_up();
    set_priority(client, 6);
    BLOCK(client, CAP_SYS_SEND, endpoint, CAP_FOREVER, 0, 1);
    receive(1);
    REQUIRE_EQ(priority_of(server), CAP_PRIORITY_DEFAULT);
}

RigTest(loan, a_server_passes_it_on_in_a_call_of_its_own)
{
    set_up();
    struct actor *inner = new_actor(home);
    serve_call_at(client, 6, CAP_FOREVER);
    BLOCK(inner, CAP_SYS_RECV, endpoint, CAP_FOREVER);
    begin_call(server, CAP_FOREVER, 0);
    REQUIRE_EQ(priority_of(inner), 6);
}

/* Bound to the client. */
static uint32_t bound_cap;

static void set_dispatcher(capos_hosted_dispatcher *dispatcher)
{
    REQUIRE_EQ(tell(client, home->control, CAP_THREAD_SET_DISPATCHER, ADDRESS(dispatcher)), 0);
}

static void set_up_dispatcher(void)
{
    set_up();
    bound_cap = bind_new_notification(client);
    set_dispatcher(directed_dispatcher);
}

static void divert(uint64_t bits)
{
    signal_bits(bound_cap, bits);
    REQUIRE(activity_of(client) == IDLE && client->in_dispatcher);
    REQUIRE_EQ(client->bits, bits);
    REQUIRE_EQ(poll_bits(bound_cap), 0);
}

#define NOTIF_RETURN CAP_SYS_NOTIF_RETURN, client->frame

RigTest(dispatcher, without_one_the_bits_accumulate_and_the_call_is_left_alone)
{
    set_up_dispatcher();
    set_dispatcher(NULL);
    begin_call(client, CAP_FOREVER, 1);
    signal_bits(bound_cap, 1);
    uint64_t ticket = receive(1);
    signal_bits(bound_cap, 2);
    REQUIRE(is_blocked(client));
    reply(ticket, 10);
    require_reply(client, 10);
    REQUIRE_EQ(poll_bits(bound_cap), 3);
}

RigTest(dispatcher, a_queued_call_leaves_the_queue_and_is_delivered_once_after_notif_return)
{
    set_up_dispatcher();
    begin_call(client, CAP_FOREVER, 1);
    divert(4);
    reply(0, 0);
    BLOCK(client, NOTIF_RETURN);
    reply(receive(1), 10);
    require_reply(client, 10);
    REQUIRE_EQ(client->dispatches, 1);
}

RigTest(dispatcher, a_call_that_is_being_served_is_not_sent_again)
{
    set_up_dispatcher();
    begin_call(client, CAP_FOREVER, 1);
    uint64_t ticket = receive(1);
    divert(4);
    BLOCK(client, NOTIF_RETURN);
    reply(ticket, 10);
    require_reply(client, 10);
}

RigTest(dispatcher, a_reply_that_arrives_meanwhile_is_kept)
{
    set_up_dispatcher();
    begin_call(client, 10, 1);
    uint64_t ticket = receive(1);
    divert(4);
    reply(ticket, 10);
    advance(10);
    START(client, NOTIF_RETURN);
    require_reply(client, 10);
}

RigTest(dispatcher, its_own_calls_and_the_interrupted_one_each_get_their_reply)
{
    set_up_dispatcher();
    begin_call(client, CAP_FOREVER, 1);
    uint64_t outer = receive(1);
    divert(4);
    begin_call(client, CAP_FOREVER, 2);
    uint64_t inner = receive(2);
    reply(outer, 10);
    REQUIRE(is_blocked(client));
    reply(inner, 20);
    require_reply(client, 20);
    START(client, NOTIF_RETURN);
    require_reply(client, 10);
}

RigTest(dispatcher, it_is_not_entered_again_until_notif_return)
{
    set_up_dispatcher();
    begin_call(client, CAP_FOREVER, 1);
    divert(4);
    begin_call(client, 10, 2);
    signal_bits(bound_cap, 8);
    advance(10);
    REQUIRE(finish(client) == CAP_ERR_TIMED_OUT && client->dispatches == 1);
    START(client, NOTIF_RETURN);
    REQUIRE(client->dispatches == 2 && client->bits == 8);
    BLOCK(client, NOTIF_RETURN);
    reply(receive(1), 10);
    require_reply(client, 10);
}

RigTest(dispatcher, the_loan_ends_with_the_interruption_and_resumes_with_the_call)
{
    set_up_dispatcher();
    serve_call_at(client, 6, CAP_FOREVER);
    divert(4);
    REQUIRE_EQ(priority_of(server), CAP_PRIORITY_DEFAULT);
    BLOCK(client, NOTIF_RETURN);
    REQUIRE_EQ(priority_of(server), 6);
}

RigTest(dispatcher, the_call_keeps_its_deadline)
{
    set_up_dispatcher();
    begin_call(client, 10, 1);
    divert(4);
    advance(9);
    BLOCK(client, NOTIF_RETURN);
    advance(1);
    REQUIRE_EQ(finish(client), CAP_ERR_TIMED_OUT);
}

RigTest(dispatcher, a_call_that_expires_in_it_is_neither_delivered_nor_diverted_again)
{
    set_up_dispatcher();
    begin_call(client, 10, 1);
    divert(4);
    BLOCK(server, CAP_SYS_RECV, endpoint, CAP_FOREVER);
    advance(10);
    signal_bits(bound_cap, 8);
    REQUIRE_EQ(SYS(client, NOTIF_RETURN), CAP_ERR_TIMED_OUT);
    REQUIRE(is_blocked(server) && poll_bits(bound_cap) == 8);
}

RigTest(dispatcher, a_server_that_dies_meanwhile_fails_the_call)
{
    set_up_dispatcher();
    begin_call(client, CAP_FOREVER, 1);
    receive(1);
    divert(4);
    exit_actor(server);
    REQUIRE_EQ(SYS(client, NOTIF_RETURN), CAP_ERR_SERVER_GONE);
}

RigTest(dispatcher, an_endpoint_that_is_deleted_meanwhile_fails_the_call)
{
    set_up_dispatcher();
    begin_call(client, CAP_FOREVER, 1);
    divert(4);
    release(me, endpoint);
    REQUIRE_EQ(SYS(client, NOTIF_RETURN), CAP_ERR_SERVER_GONE);
}

RigTest(dispatcher, a_thread_that_exits_inside_it_gives_up_the_call)
{
    set_up_dispatcher();
    begin_call(client, CAP_FOREVER, 1);
    uint64_t ticket = receive(1);
    divert(4);
    exit_actor(client);
    REQUIRE(!server->thread->callers.first);
    reply(ticket, 10);
}

RigTest(dispatcher, a_send_and_a_recv_never_go_to_it)
{
    set_up_dispatcher();
    BLOCK(client, CAP_SYS_SEND, endpoint, CAP_FOREVER, 0, 1);
    signal_bits(bound_cap, 4);
    receive(1);
    REQUIRE_EQ(SYS(client, CAP_SYS_RECV, endpoint, CAP_FOREVER), CAP_RECV_NOTIFIED);
    REQUIRE_EQ(client->dispatches, 0);
}

RigTest(dispatcher, notif_return_is_refused_outside_it_and_with_a_forged_frame)
{
    set_up_dispatcher();
    REQUIRE_EQ(SYS(client, NOTIF_RETURN), CAP_ERR_INVALID);
    begin_call(client, CAP_FOREVER, 1);
    divert(4);
    REQUIRE_EQ(SYS(client, CAP_SYS_NOTIF_RETURN, CAP_USER_END), CAP_ERR_BAD_ADDRESS);
    BLOCK(client, NOTIF_RETURN);
    reply(receive(1), 10);
    require_reply(client, 10);
    REQUIRE_EQ(SYS(client, NOTIF_RETURN), CAP_ERR_INVALID);
}

RigTest(dispatcher, it_must_be_at_a_user_address)
{
    REQUIRE_EQ(tell(me, home->control, CAP_THREAD_SET_DISPATCHER, CAP_USER_END),
               CAP_ERR_BAD_ADDRESS);
}
