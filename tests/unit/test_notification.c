#include "unit.h"

TestSuite(notification, .init = harness_start);

static park_notification notification;

#define BIT(index) (UINT64_C(1) << (index))

Test(notification, starts_empty_and_carries_each_of_64_bits)
{
    for (int i = 0; i < 64; i++) {
        cr_assert_eq(park_notification_poll(&notification), 0);
        park_notification_signal(&notification, BIT(i));
        cr_assert_eq(park_notification_poll(&notification), BIT(i));
    }
}

Test(notification, merges_signals_until_they_are_taken)
{
    park_notification_signal(&notification, BIT(0) | BIT(63));
    park_notification_signal(&notification, BIT(0) | BIT(32));
    cr_assert_eq(park_notification_wait(&notification), BIT(0) | BIT(32) | BIT(63));
    cr_assert_eq(park_notification_poll(&notification), 0);
}

static void receive(void *bits)
{
    POKE(*(_Atomic uint64_t *)bits, park_notification_wait(&notification));
}

Test(notification, sending_no_bits_wakes_nobody)
{
    static _Atomic uint64_t bits;
    SPAWN_PARKED(receive, &bits);
    park_notification_signal(&notification, 0);
    cr_assert_eq(park_stat(PARK_STAT_WAKES), 0);
    park_notification_signal(&notification, BIT(63));
    join_all();
    cr_assert_eq(PEEK(bits), BIT(63));
}

Test(notification, each_signal_reaches_one_of_several_parked_receivers)
{
    static _Atomic uint64_t bits;
    for (int i = 0; i < 4; i++)
        SPAWN_PARKED(receive, &bits);
    for (int i = 0; i < 4; i++) {
        park_notification_signal(&notification, BIT(i));
        AWAIT(PEEK(bits) == BIT(i));
    }
    join_all();
}

enum {
    STOP = 63
};
static int letters[STOP];
static _Atomic uint64_t received;

static void send_half(int parity)
{
    for (int i = parity; i < STOP; i += 2) {
        letters[i] = 1;
        park_notification_signal(&notification, BIT(i));
        dawdle();
    }
}

/* Whoever completes the set sends STOP, and each receiver passes that on. */
static void receive_until_stopped(void)
{
    uint64_t bits = 0;
    while (!(bits & BIT(STOP))) {
        park_deadline deadline = random_below(2) ? PARK_FOREVER : park_deadline_in(10 * US);
        if (park_notification_wait_timed(&notification, &bits, deadline, 0) != PARK_OK)
            continue;
        REQUIRE(bits != 0);
        uint64_t news = bits & ~BIT(STOP);
        for (int i = 0; i < STOP; i++) {
            if (news & BIT(i))
                REQUIRE_EQ(letters[i]--, 1);
        }
        if (ADD(received, news) + news == BIT(STOP) - 1)
            park_notification_signal(&notification, BIT(STOP));
    }
}

static void send_or_receive(int thread)
{
    if (thread < 2)
        send_half(thread);
    else
        receive_until_stopped();
}

static void require_all_delivered(void)
{
    REQUIRE_EQ(atomic_exchange(&received, 0), BIT(STOP) - 1);
    REQUIRE_EQ(park_notification_poll(&notification), BIT(STOP));
}

Test(notification, every_bit_goes_to_exactly_one_receiver_with_the_senders_writes)
{
    run_rounds((struct rounds){5, 300, NULL, send_or_receive, require_all_delivered});
}
