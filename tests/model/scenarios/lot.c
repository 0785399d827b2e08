#include "common.h"

/* Gates of each size that park_wait compares. */
static uint8_t gate8;
static uint16_t gate16;
static uint32_t gate32;
static _Alignas(8) uint64_t gate64;

static unsigned size;
static int message;

static const void *gate(void)
{
    const void *gates[] = {&gate8, &gate16, &gate32, &gate64};
    return gates[size];
}

static void choose_size(void)
{
    size = model_choose(4);
}

static void open_gate(void)
{
    message = 1;
    PARK_STORE(&gate8, 1, PARK_RELAXED);
    PARK_STORE(&gate16, 0x100, PARK_RELAXED);
    PARK_STORE(&gate32, 0x1000000, PARK_RELAXED);
    PARK_STORE(&gate64, UINT64_C(1) << 56, PARK_RELAXED);
}

static park_status wait_at_gate(park_deadline deadline)
{
    static const uint64_t closed = 0;
    return park_wait(gate(), &closed, (size_t)1 << size, &message, deadline, 0);
}

/* What each thread's wait returned, and how many threads each thread dequeued. */
static park_status statuses[4] = {PARK_AGAIN, PARK_AGAIN, PARK_AGAIN, PARK_AGAIN};
static size_t dequeued[4];

static void note(park_status status)
{
    static const char *const names[] = {"ok", "timeout", "again", "interrupted"};
    statuses[model_self()] = status;
    model_outcome(names[status]);
    if (status == PARK_OK)
        MODEL_ASSERT(message == 1);
}

static void waiter(void)
{
    note(wait_at_gate(PARK_FOREVER));
}

static void timed_waiter(void)
{
    park_deadline deadline = model_deadline();
    park_status status = wait_at_gate(deadline);
    MODEL_ASSERT(status != PARK_TIMEOUT || model_is_due(deadline));
    note(status);
}

static void unpark_all(void)
{
    open_gate();
    dequeued[model_self()] += park_unpark_all(gate());
}

static void remember(void *last, park_unparked unparked)
{
    *(park_unparked *)last = unparked;
}

static void unpark_while_more(void)
{
    park_unparked last = {.more = true};
    open_gate();
    while (last.more) {
        bool found = park_unpark_one(gate(), remember, &last);
        MODEL_ASSERT(found == last.found && last.arg == (found ? &message : NULL));
        dequeued[model_self()] += found;
    }
}

static void check_each_wake_arrived(void)
{
    size_t balance = 0;
    for (unsigned i = 0; i < 4; i++)
        balance += dequeued[i] - (statuses[i] == PARK_OK);
    MODEL_ASSERT(balance == 0 && bucket_is_idle(gate()));
}

MODEL_SCENARIO(lot_compares_and_queues_in_one_step, .setup = choose_size,
               .threads = {waiter, unpark_while_more}, .check = check_each_wake_arrived,
               .bound = MODEL_EXHAUSTIVE, .outcomes = "ok again");

MODEL_SCENARIO(lot_timeout_races_unpark_one, .threads = {timed_waiter, unpark_while_more},
               .check = check_each_wake_arrived, .bound = MODEL_EXHAUSTIVE,
               .outcomes = "ok again timeout");

MODEL_SCENARIO(lot_timeouts_race_unpark_all, .threads = {timed_waiter, timed_waiter, unpark_all},
               .check = check_each_wake_arrived, .bound = 2, .outcomes = "ok again timeout");

MODEL_SCENARIO(lot_more_is_exact_while_waiters_time_out,
               .threads = {timed_waiter, waiter, timed_waiter, unpark_while_more},
               .check = check_each_wake_arrived, .bound = 1, .outcomes = "ok again timeout");

static void unpark_one_unopened(void)
{
    model_await_quiet();
    message = 1;
    dequeued[model_self()] += park_unpark_one(gate(), NULL, NULL);
}

static void interruptible_waiter(void)
{
    static const uint8_t closed = 0;
    note(park_wait(&gate8, &closed, 1, NULL, PARK_FOREVER, PARK_INTERRUPTIBLE));
}

MODEL_SCENARIO(lot_signal_races_unpark_one, .threads = {interruptible_waiter, unpark_one_unopened},
               .check = check_each_wake_arrived, .bound = MODEL_EXHAUSTIVE,
               .outcomes = "ok interrupted");

/* The two ends share a bucket, whose lock guards the rest. */
static char keys[PARK_BUCKETS + 1];
static struct line {
    bool closed;
    unsigned joined;
    unsigned served;
} lines[2];

struct ticket {
    struct line *line;
    unsigned number;
};

static bool take_ticket(void *arg)
{
    struct ticket *ticket = arg;
    if (ticket->line->closed)
        return false;
    ticket->number = ticket->line->joined++;
    return true;
}

static void join_line(size_t index)
{
    struct ticket ticket = {&lines[index], 0};
    park_wait_if(&keys[index * PARK_BUCKETS], take_ticket, &ticket, PARK_FOREVER, 0);
}

static void join_first_line(void)
{
    join_line(0);
}

static void join_second_line(void)
{
    join_line(1);
}

static void serve(void *context, park_unparked unparked)
{
    struct line *line = context;
    const struct ticket *ticket = unparked.arg;
    line->closed = true;
    if (unparked.found)
        MODEL_ASSERT(ticket->line == line && ticket->number == line->served++);
    MODEL_ASSERT(unparked.more == (line->served != line->joined));
}

static void serve_both_lines(void)
{
    MODEL_ASSERT(park_bucket_of(&keys[0]) == park_bucket_of(&keys[PARK_BUCKETS]));
    for (size_t index = 0; index < 2; index++) {
        while (park_unpark_one(&keys[index * PARK_BUCKETS], serve, &lines[index]))
            continue;
    }
}

MODEL_SCENARIO(lot_keeps_colliding_addresses_apart_and_in_order,
               .threads = {join_first_line, join_first_line, join_second_line, serve_both_lines},
               .bound = 1);
