/* Seeded races in real time, over the hosted port's own sleep. Each round must end by itself.
 * PARK_TEST_ROUNDS sets how many there are. */
#include "kernel_test.h"

#include <stdlib.h>

TestSuite(races, .init = harness_start);
TestSuite(blocking, .init = harness_start);

typedef void role(struct actor *self);

static struct actor *cast[3];
static role *roles[COUNT_OF(cast)];
static atomic_int arrivals;

/* Long enough for a rival to be anywhere from not yet started to asleep. */
static uint64_t moment(void)
{
    return 1 + random_below(random_below(2) ? 2 * US : 40 * US);
}

static void play(struct actor *self)
{
    size_t index = 0;
    while (cast[index] != self)
        index++;
    int64_t patience = monotonic_now() + 50 * US;
    ADD(arrivals, 1);
    while (PEEK(arrivals) < 2 && monotonic_now() < patience)
        continue;
    spin_for((int64_t)moment());
    roles[index](self);
}

static void race(role *first, role *second, role *third)
{
    roles[0] = first;
    roles[1] = second;
    roles[2] = third;
    POKE(arrivals, 0);
    size_t lead = random_below(COUNT_OF(cast));
    for (size_t i = 0; i < COUNT_OF(cast); i++) {
        if (roles[(lead + i) % COUNT_OF(cast)])
            start_body(cast[(lead + i) % COUNT_OF(cast)], play);
    }
    for (size_t i = 0; i < COUNT_OF(cast); i++)
        finish(cast[i]);
}

static void repeat(void (*round)(void))
{
    const char *setting = getenv("PARK_TEST_ROUNDS");
    long rounds = setting ? strtol(setting, NULL, 10) : 200;
    REQUIRE(rounds > 0);
    for (long i = 0; i < rounds; i++) {
        note_round(i);
        round();
    }
}

static uint32_t bound_cap;
static uint32_t endpoint;

static void set_up(void)
{
    use_real_time();
    MOVE_HOME(0);
    for (size_t i = 0; i < COUNT_OF(cast); i++)
        cast[i] = new_actor(home);
    endpoint = new_endpoint();
    bound_cap = bind_new_notification(cast[0]);
}

/* Bits */

enum {
    ALL_BITS = 0xf
};
static uint64_t received;

static void receive_bits(uint64_t bits)
{
    REQUIRE_EQ(bits & (received | ~(uint64_t)ALL_BITS), 0);
    received |= bits;
}

static void require_every_bit_once(void)
{
    receive_bits(poll_bits(bound_cap));
    REQUIRE_EQ(received, ALL_BITS);
    received = 0;
}

static void signal_each_bit(struct actor *self)
{
    for (uint64_t bit = 1; bit <= ALL_BITS; bit <<= 1) {
        REQUIRE_EQ(SYS(self, CAP_SYS_SIGNAL, bound_cap, bit), 0);
        spin_for((int64_t)moment() / 4);
    }
}

static void receive_the_message_and_all_bits(struct actor *self)
{
    int messages = 0;
    while (messages < 1 || received != ALL_BITS) {
        int64_t result = SYS(self, CAP_SYS_RECV, endpoint, CAP_FOREVER);
        if (result == CAP_RECV_NOTIFIED)
            receive_bits(OUT(self, 0));
        else
            REQUIRE(result == CAP_RECV_MESSAGE && ++messages == 1);
    }
}

static void send_message(struct actor *self)
{
    REQUIRE_EQ(SYS(self, CAP_SYS_SEND, endpoint, CAP_FOREVER), 0);
}

static void signal_against_recv(void)
{
    race(receive_the_message_and_all_bits, signal_each_bit, send_message);
    require_every_bit_once();
}

RigTest(races, a_signal_against_a_recv_and_a_message)
{
    set_up();
    repeat(signal_against_recv);
}

static void take_bits_and_return(struct capos_thread *thread, uint64_t bits, uint64_t frame)
{
    receive_bits(bits);
    spin_for((int64_t)moment());
    REQUIRE_EQ(capos_hosted_syscall(thread, &REGISTERS(CAP_SYS_NOTIF_RETURN, frame)), 0);
}

static uint64_t question;

static void call_once(struct actor *self)
{
    REQUIRE_EQ(SYS(self, CAP_SYS_CALL, endpoint, CAP_FOREVER, 0, question), 0);
    REQUIRE_EQ(OUT(self, CAP_MESSAGE_FIRST), ~question);
}

static void serve_once(struct actor *self)
{
    REQUIRE_EQ(SYS(self, CAP_SYS_RECV, endpoint, CAP_FOREVER), CAP_RECV_MESSAGE);
    REQUIRE_EQ(OUT(self, CAP_MESSAGE_FIRST), question);
    spin_for((int64_t)moment());
    REQUIRE_EQ(SYS(self, CAP_SYS_REPLY_RECV, endpoint, 0, OUT(self, CAP_MESSAGE_TICKET), ~question),
               CAP_ERR_TIMED_OUT);
}

static void signal_against_reply(void)
{
    question++;
    race(call_once, signal_each_bit, serve_once);
    require_every_bit_once();
    REQUIRE_EQ(cast[2]->thread->priority, CAP_PRIORITY_DEFAULT);
}

RigTest(races, a_signal_against_a_call_and_its_reply)
{
    set_up();
    tell(cast[0], home->control, CAP_THREAD_SET_PRIORITY, CAP_PRIORITY_HIGHEST);
    tell(cast[0], home->control, CAP_THREAD_SET_DISPATCHER, ADDRESS(take_bits_and_return));
    repeat(signal_against_reply);
}

static uint64_t waited_for;

static void recv_briefly(struct actor *self)
{
    int64_t result = SYS(self, CAP_SYS_RECV, endpoint, moment());
    if (result != CAP_ERR_TIMED_OUT) {
        REQUIRE(result == CAP_RECV_NOTIFIED && OUT(self, 0) != 0);
        receive_bits(OUT(self, 0));
    }
}

static void wait_briefly(struct actor *self)
{
    int64_t result = SYS(self, CAP_SYS_WAIT, bound_cap, moment());
    waited_for = OUT(self, 0);
    REQUIRE_EQ(result, waited_for ? 0 : CAP_ERR_TIMED_OUT);
}

static void signal_against_timeouts(void)
{
    race(recv_briefly, signal_each_bit, wait_briefly);
    receive_bits(waited_for);
    require_every_bit_once();
}

RigTest(races, a_signal_against_the_timeouts_of_a_recv_and_a_wait)
{
    set_up();
    repeat(signal_against_timeouts);
}

static uint64_t accepted;

static void wait_until_deleted(struct actor *self)
{
    int64_t result;
    while ((result = SYS(self, CAP_SYS_WAIT, bound_cap, CAP_FOREVER)) == 0 && OUT(self, 0) != 0)
        receive_bits(OUT(self, 0));
    REQUIRE(result == 0 || result == CAP_ERR_STALE_CAP);
}

static void signal_until_deleted(struct actor *self)
{
    for (uint64_t bit = 1; bit <= ALL_BITS; bit <<= 1) {
        int64_t result = SYS(self, CAP_SYS_SIGNAL, bound_cap, bit);
        REQUIRE(result == 0 || result == CAP_ERR_STALE_CAP);
        accepted |= result == 0 ? bit : 0;
    }
}

static void delete_notification(struct actor *self)
{
    REQUIRE_EQ(release(self, bound_cap), 0);
}

/* Deletion discards what is pending, so the bits that arrive are the first that were sent. */
static void signal_against_deletion(void)
{
    race(wait_until_deleted, signal_until_deleted, delete_notification);
    REQUIRE((received & ~accepted) == 0 && (received & (received + 1)) == 0);
    received = accepted = 0;
    bound_cap = bind_new_notification(cast[0]);
}

RigTest(races, a_signal_against_a_wait_and_the_deletion)
{
    set_up();
    repeat(signal_against_deletion);
}

/* Parks */

static _Atomic uint32_t word;
static const uint64_t page = 0x20000000;
static uint64_t timeout;
static int64_t park_result;
static int64_t woken;

static void park_through_the_ring(struct actor *self)
{
    park_result = perform(self, park_sqe(self, (void *)page, 0, timeout));
}

static void store_and_wake(struct actor *self)
{
    POKE(word, 1);
    woken = SYS(self, CAP_SYS_FUTEX, home->park, CAP_FUTEX_WAKE, page, 9);
}

static void unmap_the_word(UNUSED struct actor *self)
{
    unmap(home, (void *)page, 1);
}

static void interrupt_the_waiter(UNUSED struct actor *self)
{
    REQUIRE_EQ(capos_thread_interrupt(home->core, cast[0]->id), 0);
}

static void map_the_word(void)
{
    POKE(word, 0);
    unmap(home, (void *)page, 1);
    REQUIRE_EQ(capos_hosted_map(home->core, page, sizeof word, (void *)&word, true), 0);
}

static void park_against_all(void)
{
    role *others[] = {NULL, unmap_the_word, interrupt_the_waiter};
    role *other = others[random_below(COUNT_OF(others))];
    timeout = random_below(2) ? moment() : CAP_FOREVER;
    map_the_word();
    race(park_through_the_ring, store_and_wake, other);
    REQUIRE_EQ(woken, park_result == CAP_PARK_WOKEN);
    REQUIRE(park_result != CAP_PARK_TIMED_OUT || timeout != CAP_FOREVER);
    REQUIRE(park_result != CAP_PARK_INTERRUPTED || other);
    REQUIRE(park_result >= 0 || (park_result == CAP_ERR_BAD_ADDRESS && other == unmap_the_word));
    REQUIRE(cq_ready(home) == 0 && home->kept_count == 0 && home->core->ring.promised == 0);
}

RigTest(races, a_park_against_a_wake_its_timeout_an_interrupt_and_an_unmap)
{
    set_up();
    repeat(park_against_all);
}

static struct capos_thread *victim;

static void park_as_the_victim(UNUSED struct actor *self)
{
    capos_hosted_syscall(victim, &REGISTERS(CAP_SYS_ENTER, 0));
}

static void kill_the_victim(UNUSED struct actor *self)
{
    capos_thread_kill(victim);
}

static void park_against_exit(void)
{
    struct cap_sqe park = park_sqe(me, (void *)page, 0, CAP_FOREVER);
    park.call_id = (uint32_t)capos_hosted_attach(home->core, &victim);
    map_the_word();
    submit(home, park);
    race(park_as_the_victim, store_and_wake, kill_the_victim);
    capos_hosted_detach(victim);
    ENTER(me);
    REQUIRE_EQ(woken, result_of(home, park.user_data) == CAP_PARK_WOKEN);
    REQUIRE(sq_pending(home) == 0 && home->core->ring.promised == 0);
}

RigTest(races, a_park_against_a_wake_and_its_threads_exit)
{
    set_up();
    repeat(park_against_exit);
}

/* Tokens across a block */

static struct capos_token token;

static void hold_a_token_across_a_block_and_a_yield(struct actor *self)
{
    capos_token_acquire(self->thread->cpu, &token);
    capos_thread_block(self->thread, CAPOS_NEVER);
    capos_token_assert_held(self->thread->cpu, &token);
    capos_thread_yield(self->thread, NULL);
    capos_token_release(self->thread->cpu, &token);
}

RigTest(blocking, a_thread_gives_up_its_tokens_and_does_not_resume_without_them)
{
    struct capos_cpu rival = {0};
    start_body(me, hold_a_token_across_a_block_and_a_yield);
    REQUIRE(is_blocked(me) && capos_token_is_held(NULL, &token));
    capos_token_acquire(&rival, &token);
    jostle(me);
    REQUIRE_EQ(activity_of(me), SPINNING);
    capos_token_release(&rival, &token);
    REQUIRE(activity_of(me) == IDLE && me->yields == 1);
}
