/* Random sequences of park, unpark and departure on addresses of one bucket, against a reference:
 * a list of the waiters in order of arrival. */
#include "unit.h"

TestSuite(lot_model, .init = harness_start);

enum {
    ADDRESSES = 6,
    MOST_WAITERS = 24,
    STEPS = 1200
};

static uint8_t arena[ADDRESSES * BUCKETS];

struct waiter {
    const uint8_t *address; /* null while it is unused */
    park_deadline deadline;
    park_status status;
    struct worker *worker;
};

static struct waiter waiters[MOST_WAITERS];
static struct waiter *line[MOST_WAITERS];
static size_t length;

static const uint8_t *random_address(void)
{
    return &arena[(size_t)random_below(ADDRESSES) * BUCKETS];
}

/* The first place from `from` on whose waiter is on `address`, or `length`. */
static size_t find(const uint8_t *address, size_t from)
{
    while (from < length && line[from]->address != address)
        from++;
    return from;
}

static void require_departure(size_t place, park_status status)
{
    struct waiter *waiter = line[place];
    join(waiter->worker);
    REQUIRE_EQ(waiter->status, status);
    waiter->address = NULL;
    for (length--; place < length; place++)
        line[place] = line[place + 1];
}

static void park(void *arg)
{
    struct waiter *waiter = arg;
    waiter->status =
        park_wait(waiter->address, &(uint8_t){0}, 1, waiter, waiter->deadline, PARK_INTERRUPTIBLE);
}

static struct waiter *new_waiter(park_deadline deadline)
{
    struct waiter *waiter = waiters;
    while (waiter->address)
        waiter++;
    *waiter = (struct waiter){.address = random_address(), .deadline = deadline};
    line[length++] = waiter;
    return waiter;
}

static void step_park(void)
{
    struct waiter *waiter = new_waiter(PARK_FOREVER);
    waiter->worker = SPAWN_PARKED(park, waiter);
}

/* Some more waiters arrive meanwhile, so that it also times out from the head and the middle. A
 * thread that is late for its deadline may not queue at all, so the count of parks cannot tell the
 * others' arrival from its own until it has been seen queued or gone. */
static void step_time_out(void)
{
    size_t place = length;
    uint64_t parks = park_stat(PARK_STAT_PARKS);
    struct waiter *waiter = new_waiter(park_deadline_in(random_below(600 * US)));
    waiter->worker = SPAWN(park, waiter);
    AWAIT(park_stat(PARK_STAT_PARKS) > parks || PEEK(waiter->worker->finished));
    for (uint32_t more = random_below(3); more > 0 && length < MOST_WAITERS; more--)
        step_park();
    require_departure(place, PARK_TIMEOUT);
}

/* A signal takes a waiter out of any place at a moment of the test's choosing. */
static void step_interrupt(void)
{
    size_t place = random_below((uint32_t)length);
    AWAIT(!signal_unless_finished(line[place]->worker));
    require_departure(place, PARK_INTR);
}

static void compare_with_reference(void *address, park_unparked unparked)
{
    size_t first = find(address, 0);
    REQUIRE_EQ(unparked.found, first < length);
    REQUIRE(unparked.arg == (first < length ? line[first] : NULL));
    REQUIRE_EQ(unparked.more, find(address, first + 1) < length);
}

static void step_unpark_one(const uint8_t *address)
{
    size_t first = find(address, 0);
    REQUIRE_EQ(park_unpark_one(address, compare_with_reference, (void *)address), first < length);
    if (first < length)
        require_departure(first, PARK_OK);
}

static void step_unpark_all(const uint8_t *address)
{
    size_t before = length;
    size_t count = park_unpark_all(address);
    while (find(address, 0) < length)
        require_departure(find(address, 0), PARK_OK);
    REQUIRE_EQ(count, before - length);
}

/* `crowd` is the number of waiters that the sequence tends towards. */
static void follow_random_steps(uint32_t crowd)
{
    catch_signals(0);
    for (long step = 0; step < STEPS; step++) {
        note_round(step);
        uint32_t choice = random_below(8);
        if (random_below(2 * crowd) >= length)
            (choice == 0 ? step_time_out : step_park)();
        else if (choice < 2)
            step_interrupt();
        else if (choice < 7)
            step_unpark_one(random_address());
        else
            step_unpark_all(random_address());
    }
    while (length > 0)
        step_unpark_one(line[length - 1]->address);
    for (size_t i = 0; i < ADDRESSES; i++)
        step_unpark_all(&arena[i * BUCKETS]);
}

Test(lot_model, a_sparse_bucket_behaves_like_the_reference)
{
    follow_random_steps(3);
}

Test(lot_model, a_crowded_bucket_behaves_like_the_reference)
{
    follow_random_steps(MOST_WAITERS / 2);
}
