/* The event loop's registry and channel, over an eventfd that orders no memory. */
#include "../../../lib/loop/channel.h"
#include "../../../lib/loop/system.h"
#include "common.h"

enum {
    LOOPS = 2,
    TASKS = 2
};

/* A loop's descriptor is its number here. */
static struct loop {
    struct park_channel *channel;
    uint64_t id;
    uint32_t eventfd;
    unsigned closes;
} loops[LOOPS];

static struct park_cell cells[LOOPS][1 << PARK_FIRST_SEGMENT_BITS];
static unsigned maps;

void park_system_signal(int descriptor)
{
    PARK_FETCH_ADD(&loops[descriptor].eventfd, 1, PARK_RELAXED);
    park_backend_wake(&loops[descriptor].eventfd, false);
}

void park_system_close(int descriptor)
{
    loops[descriptor].closes++;
    model_free(&loops[descriptor].eventfd, sizeof loops[descriptor].eventfd);
}

void *park_system_map(size_t size)
{
    MODEL_ASSERT(size == sizeof cells[0]);
    return cells[maps++];
}

void park_system_unmap(void *memory, size_t size)
{
    MODEL_ASSERT(size == sizeof cells[0]);
    model_free(memory, TASKS * sizeof(struct park_cell));
}

static void open_loop(int number)
{
    loops[number].channel = park_channel_open(number, &loops[number].id);
    MODEL_ASSERT(park_channel_reserve(loops[number].channel, TASKS));
}

static void open_one(void)
{
    open_loop(0);
}

/* Returns a bit for each task that was woken. */
static unsigned receive(struct loop *loop)
{
    uint32_t cursor = park_channel_take(loop->channel);
    uint32_t index;
    unsigned woken = 0;
    while (park_channel_next(loop->channel, &cursor, &index))
        woken |= 1U << index;
    return woken;
}

/* One iteration of a loop that has nothing ready and no timer. */
static unsigned iterate(struct loop *loop)
{
    if (park_channel_announce_sleep(loop->channel)) {
        while (PARK_SWAP(&loop->eventfd, 0, PARK_RELAXED) == 0)
            park_backend_wait(&loop->eventfd, 0, PARK_NEVER, false);
    }
    return receive(loop);
}

static int messages[TASKS];

static void wake_own_task(void)
{
    unsigned index = model_self() - 1;
    messages[index] = 1;
    park_channel_send(loops[0].id, index, 0);
}

static void poll_tasks(unsigned waiting)
{
    while (waiting != 0) {
        unsigned woken = iterate(&loops[0]);
        MODEL_ASSERT((woken & ~waiting) == 0);
        for (unsigned index = 0; index < TASKS; index++)
            MODEL_ASSERT(!(woken >> index & 1) || messages[index] == 1);
        waiting &= ~woken;
    }
}

static void poll_one_task(void)
{
    poll_tasks(1);
    park_channel_close(loops[0].channel);
}

static void poll_two_tasks(void)
{
    poll_tasks(3);
    park_channel_close(loops[0].channel);
}

static void check_closed(void)
{
    MODEL_ASSERT(loops[0].closes == 1);
}

MODEL_SCENARIO(waker_ends_a_sleep_and_the_last_user_closes, .setup = open_one,
               .threads = {poll_one_task, wake_own_task}, .check = check_closed,
               .bound = MODEL_EXHAUSTIVE);

MODEL_SCENARIO(waker_two_threads_wake_two_tasks, .setup = open_one,
               .threads = {poll_two_tasks, wake_own_task, wake_own_task}, .check = check_closed,
               .bound = 3);

/* Relaxed, so only a wake can make a poll see the last count. */
static uint32_t progress;

static void advance_and_wake(void)
{
    PARK_FETCH_ADD(&progress, 1, PARK_RELAXED);
    park_channel_send(loops[0].id, 0, 0);
}

static void poll_until_both_have_advanced(void)
{
    unsigned polls = 0;
    do {
        while (iterate(&loops[0]) == 0)
            continue;
        polls++;
    } while (PARK_LOAD(&progress, PARK_RELAXED) != 2);
    model_outcome(polls == 1 ? "one-poll" : "two-polls");
}

MODEL_SCENARIO(waker_wakes_that_coalesce_lose_no_write, .setup = open_one,
               .threads = {poll_until_both_have_advanced, advance_and_wake, advance_and_wake},
               .bound = 3, .outcomes = "one-poll two-polls");

static void open_two(void)
{
    open_loop(0);
    open_loop(1);
}

static void play(void)
{
    unsigned self = model_self();
    for (int volley = 0; volley < 2; volley++) {
        while ((self == 1 || volley != 0) && iterate(&loops[self]) == 0)
            continue;
        MODEL_ASSERT(messages[0]++ == 2 * volley + (int)self);
        park_channel_send(loops[1 - self].id, 0, 0);
    }
}

MODEL_SCENARIO(waker_ping_pong, .setup = open_two, .threads = {play, play}, .bound = 4);

/* As after a timer or a completion. */
static void wake_up_unsignalled_and_sleep_again(void)
{
    park_channel_announce_sleep(loops[0].channel);
    poll_tasks(3 & ~receive(&loops[0]));
}

MODEL_SCENARIO(waker_races_a_sleep_that_ends_for_another_reason, .setup = open_one,
               .threads = {wake_up_unsignalled_and_sleep_again, wake_own_task, wake_own_task},
               .bound = 3);

static void replace_the_loop(void)
{
    park_channel_announce_sleep(loops[0].channel);
    park_channel_close(loops[0].channel);
    open_loop(1);
    model_outcome(loops[1].channel == loops[0].channel ? "same-slot" : "other-slot");
}

static void check_replacement_untouched(void)
{
    check_closed();
    MODEL_ASSERT(receive(&loops[1]) == 0 && loops[1].eventfd == 0 && loops[1].closes == 0);
}

MODEL_SCENARIO(waker_of_a_destroyed_loop_touches_neither_it_nor_the_next, .setup = open_one,
               .threads = {replace_the_loop, wake_own_task, wake_own_task},
               .check = check_replacement_untouched, .bound = 3,
               .outcomes = "same-slot other-slot");

static uint32_t spawned;

static void replace_the_task(void)
{
    park_channel_renew(loops[0].channel, 0, 1);
    PARK_STORE(&spawned, 1, PARK_RELEASE);
    park_backend_wake(&spawned, false);
    poll_tasks(1);
}

static void wake_the_new_task(void)
{
    while (PARK_LOAD(&spawned, PARK_ACQUIRE) == 0)
        park_backend_wait(&spawned, 0, PARK_NEVER, false);
    messages[0] = 1;
    park_channel_send(loops[0].id, 0, 1);
}

MODEL_SCENARIO(waker_of_an_ended_task_neither_wakes_the_next_nor_hides_its_wake, .setup = open_one,
               .threads = {replace_the_task, advance_and_wake, wake_the_new_task}, .bound = 3);
