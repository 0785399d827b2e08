/* A signal against everything else that can end a wait. No bit may be lost or delivered twice. */
#include "selftest.h"

#define ROUNDS (300 * scale)

static uint32_t notification;
static uint32_t endpoint;

/* The signaller sends each bit again only after it has arrived. */
static _Atomic uint64_t in_flight;
static _Atomic unsigned arrived;
static uint32_t arrivals;

static void dawdle(uint64_t *random)
{
    uint64_t choice = random_next(random);
    if (choice % 4 == 0)
        cap_yield();
    else if (choice % 16 == 1)
        sleep_for(choice % (100 * MICROSECOND));
    for (volatile uint64_t spins = choice >> 56; spins > 0; spins--) {
    }
}

static void arrive(uint64_t bits)
{
    CHECK(bits != 0);
    CHECK_EQ(atomic_fetch_and(&in_flight, ~bits) & bits, bits);
    arrived += (unsigned)__builtin_popcountll(bits);
    OK(cap_signal(arrivals, 1));
}

/* One signal at a time, so that no later one can rescue it. */
static int64_t signal_all(struct task *task)
{
    uint64_t random = seed + task->bits;
    for (unsigned round = 0; round < ROUNDS; round++) {
        dawdle(&random);
        in_flight |= UINT64_C(1) << round % 64;
        OK(cap_signal(notification, UINT64_C(1) << round % 64));
        OK(cap_wait(arrivals, CAP_FOREVER, NULL));
    }
    return 0;
}

static void begin(struct task *signaller, struct task *rival)
{
    notification = new_notification();
    arrivals = new_notification();
    endpoint = new_endpoint();
    *signaller = (struct task){.body = signal_all, .bits = 1};
    start(signaller);
    if (rival)
        start(rival);
}

static void end(struct task *signaller)
{
    finish(signaller);
    CHECK_EQ(arrived, ROUNDS);
    CHECK_EQ(pending_bits(notification), 0);
}

static int64_t send_all(struct task *task)
{
    uint64_t random = seed + 2;
    for (task->bits = 0; task->bits < ROUNDS; task->bits++) {
        dawdle(&random);
        OK(cap_send(endpoint, CAP_FOREVER, &(struct cap_message){.words = {task->bits}}));
    }
    return 0;
}

TEST(signal_races_a_message_for_a_recv)
{
    struct task signaller;
    struct task sender = {.body = send_all};
    begin(&signaller, &sender);
    OK(bind_notification(notification));
    for (uint64_t received = 0; received < ROUNDS || arrived < ROUNDS;) {
        struct cap_message message;
        if (OK(cap_recv(endpoint, CAP_FOREVER, &message)) == CAP_RECV_NOTIFIED)
            arrive(message.badge);
        else
            CHECK_EQ(message.words[0], received++);
    }
    finish(&sender);
    end(&signaller);
}

TEST(signal_races_a_timeout)
{
    struct task signaller;
    uint64_t random = seed;
    begin(&signaller, NULL);
    OK(bind_notification(notification));
    while (arrived < ROUNDS) {
        uint64_t timeout = 1 + random_next(&random) % (100 * MICROSECOND);
        struct cap_message message;
        int64_t result = timeout % 2 ? cap_wait(notification, timeout, &message.badge)
                                     : cap_recv(endpoint, timeout, &message);
        if (result >= 0)
            arrive(message.badge);
        else
            CHECK_EQ(result, CAP_ERR_TIMED_OUT);
    }
    end(&signaller);
}

static int64_t serve_in_order(struct task *task)
{
    uint64_t random = seed + 3;
    struct cap_message message = {0};
    while (cap_reply_recv(endpoint, CAP_FOREVER, &message) == CAP_RECV_MESSAGE && message.ticket) {
        CHECK_EQ(message.words[0], task->bits++);
        message.words[0] = ~message.words[0];
        dawdle(&random);
    }
    return 0;
}

static void dispatch(uint64_t bits, struct cap_dispatch_frame *frame)
{
    (void)frame;
    arrive(bits);
}

TEST(signal_races_a_reply)
{
    struct task signaller;
    struct task server = {.body = serve_in_order};
    begin(&signaller, &server);
    OK(bind_notification(notification));
    OK(cap_set_dispatcher(dispatch));
    uint64_t calls = 0;
    for (; arrived < ROUNDS; calls++) {
        struct cap_message message = {.words = {calls}};
        OK(cap_call(endpoint, CAP_FOREVER, &message));
        CHECK_EQ(message.words[0], ~calls);
    }
    OK(cap_send(endpoint, CAP_FOREVER, &(struct cap_message){0}));
    finish(&server);
    CHECK_EQ(server.bits, calls);
    end(&signaller);
}

static int64_t do_signal(struct task *task)
{
    dawdle(&task->bits);
    return cap_signal(task->cap, 1);
}

TEST(signal_races_a_deletion)
{
    uint64_t random = seed;
    for (unsigned round = 0; round < ROUNDS / 5; round++) {
        struct task waiter = {.body = do_wait, .cap = new_notification()};
        struct task signaller = {.body = do_signal, .cap = waiter.cap, .bits = seed + round};
        start_blocked(&waiter);
        start(&signaller);
        dawdle(&random);
        OK(cap_release(waiter.cap));

        int64_t signalled = finish(&signaller);
        CHECK_EQ(finish(&waiter), 0);
        CHECK(signalled == 0 ? waiter.bits <= 1 : signalled == CAP_ERR_STALE_CAP && !waiter.bits);
    }
}

static int64_t do_unpark(struct task *task)
{
    dawdle(&task->bits);
    return cap_unpark(park_space(), task->word, 1);
}

TEST(wake_races_a_timeout_and_an_unmap)
{
    uint64_t random = seed;
    for (unsigned round = 0; round < ROUNDS / 5; round++) {
        uint32_t *word = map(FREE_ADDRESS, CAP_PAGE_SIZE, CAP_NONE, 0);
        struct task waiter = {.body = do_park,
                              .cap = park_space(),
                              .word = word,
                              .timeout = round % 2 * (random_next(&random) % MILLISECOND)};
        struct task waker = {.body = do_unpark, .word = word, .bits = seed + round};
        start(&waiter);
        start(&waker);
        dawdle(&random);
        OK(cap_unmap(word, CAP_PAGE_SIZE));
        CHECK_EQ(finish(&waiter) == CAP_PARK_WOKEN, finish(&waker));
    }
}
