/* The cost of an unpark does not grow with the number of waiters. Each waiter's node has a page to
 * itself that faults on first use, so the test counts the nodes that a call touches. */
#include "unit.h"

#include "lot/waiter.h"

#include <signal.h>
#include <sys/mman.h>
#include <unistd.h>

TestSuite(lot_scale, .init = harness_start);

enum {
    WAITERS = 2000,
    /* Its own node, its two neighbours and the first of each queue, with some to spare. */
    FEW = 6
};

static char keys[BUCKETS + 1];
#define CROWDED (&keys[0])
#define QUIET (&keys[BUCKETS])

static char *pages;
static size_t page_size;
static char *volatile touched[WAITERS + 1];
static volatile size_t touches;

static void count_touch(UNUSED int signal, siginfo_t *info, UNUSED void *context)
{
    size_t index = ((uintptr_t)info->si_addr - (uintptr_t)pages) / page_size;
    REQUIRE(index <= WAITERS);
    touched[touches] = pages + index * page_size;
    mprotect(touched[touches++], page_size, PROT_READ | PROT_WRITE);
}

/* Also arms those pages again. */
static size_t take_touches(void)
{
    size_t count = touches;
    while (touches > 0)
        REQUIRE_EQ(mprotect(touched[--touches], page_size, PROT_NONE), 0);
    return count;
}

static struct park_waiter *node(size_t index)
{
    return (struct park_waiter *)(void *)(pages + index * page_size);
}

/* What park_wait does before it sleeps. */
static void enqueue(size_t index, const void *address)
{
    static const struct park_protocol protocol = {.kind = PARK_QUEUE_PUBLIC};
    park_waiter_init(node(index), address, &protocol);
    node(index)->arg = node(index);
    struct park_bucket *bucket = park_bucket_lock(address);
    park_queue_push(bucket, node(index));
    park_bucket_unlock(bucket);
}

static void enqueue_the_crowd(void)
{
    page_size = (size_t)sysconf(_SC_PAGESIZE);
    size_t size = (WAITERS + 1) * page_size;
    pages = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    REQUIRE(pages != MAP_FAILED);
    for (size_t i = 0; i < WAITERS; i++)
        enqueue(i, CROWDED);
    struct sigaction action = {.sa_sigaction = count_touch, .sa_flags = SA_SIGINFO};
    REQUIRE_EQ(sigaction(SIGSEGV, &action, NULL), 0);
    REQUIRE_EQ(mprotect(pages, size, PROT_NONE), 0);
}

static void require_few_touches(void)
{
    size_t count = take_touches();
    if (count == 0 || count > FEW)
        fail("one call touched %zu waiters", count);
}

Test(lot_scale, another_address_in_the_bucket_does_not_walk_past_2000_waiters)
{
    cr_assert_eq(park_bucket_of(CROWDED), park_bucket_of(QUIET));
    enqueue_the_crowd();
    cr_assert_not(park_unpark_one(QUIET, NULL, NULL));
    cr_assert(take_touches() <= FEW);
    enqueue(WAITERS, QUIET);
    require_few_touches();
    cr_assert(park_unpark_one(QUIET, NULL, NULL));
    require_few_touches();
    enqueue(WAITERS, QUIET);
    require_few_touches();
    cr_assert_eq(park_unpark_all(QUIET), 1);
    require_few_touches();
    cr_assert_eq(park_unpark_all(CROWDED), WAITERS);
    cr_assert_eq(take_touches(), WAITERS);
}

Test(lot_scale, joining_and_leaving_a_queue_of_2000_touches_few)
{
    enqueue_the_crowd();
    cr_assert_eq(park_wait_if(CROWDED, always, NULL, SOON, 0), PARK_TIMEOUT);
    require_few_touches();
    struct park_bucket *bucket = park_bucket_lock(CROWDED);
    park_queue_remove(bucket, node(WAITERS / 2));
    park_bucket_unlock(bucket);
    require_few_touches();
}

static void require_next_in_line(void *place, park_unparked unparked)
{
    size_t index = *(size_t *)place;
    REQUIRE(unparked.arg == node(index));
    REQUIRE_EQ(unparked.more, index < WAITERS - 1);
}

Test(lot_scale, unparking_2000_waiters_one_by_one_touches_few_each_time)
{
    enqueue_the_crowd();
    for (size_t i = 0; i < WAITERS; i++) {
        note_round((long)i);
        REQUIRE(park_unpark_one(CROWDED, require_next_in_line, &i));
        require_few_touches();
    }
}

Test(lot_scale, each_of_a_crowd_of_real_threads_is_woken_by_one_unpark)
{
    /* Under a sanitizer, a thread costs milliseconds and megabytes. */
    const size_t threads = SANITIZE_ADDRESS || SANITIZE_THREAD ? 100 : WAITERS;
    for (size_t i = 0; i < threads; i++)
        SPAWN(park_on_address, CROWDED);
    AWAIT(park_stat(PARK_STAT_PARKS) == threads);
    cr_assert_not(park_unpark_one(QUIET, NULL, NULL));
    for (size_t i = 0; i < threads; i++)
        REQUIRE(park_unpark_one(CROWDED, NULL, NULL));
    cr_assert_not(park_unpark_one(CROWDED, NULL, NULL));
    join_all();
}
