/* usage: limits [grants]
 *
 * The runtime at the end of its resources. With `grants`, the exit status has a bit for each thing
 * that did not work, since there may be no console. */
#include "check.h"
#include "runtime/lock.h"

#include <capos/runtime.h>
#include <errno.h>
#include <park/park.h>
#include <park/shared.h>
#include <pthread.h>
#include <unistd.h>

enum {
    PAGE = CAP_PAGE_SIZE,
    READ_WRITE = CAP_PROT_READ | CAP_PROT_WRITE
};

static park_event released;

static void *wait_for_release(void *unused)
{
    park_event_wait(&released);
    return unused;
}

static void *return_at_once(void *unused)
{
    return unused;
}

static int try_everything(void)
{
    static _Thread_local volatile int initialised = 5;
    static park_mutex lock;
    park_mutex_lock(&lock);
    park_mutex_unlock(&lock);
    CHECK(initialised == 5);

    pthread_t thread;
    int thread_error = pthread_create(&thread, NULL, return_at_once, NULL);
    CHECK(thread_error == EPERM || (thread_error == 0 && pthread_join(thread, NULL) == 0));
    void *memory = malloc(1);
    int failures =
        (puts("hello") < 0) | !memory << 1 | (thread_error != 0) << 2 | (usleep(1) != 0) << 3;
    free(memory);
    return 16 + failures;
}

static struct cap_system_info system_info(void)
{
    struct cap_system_info info;
    CHECK(cap_invoke_result(cap_find_name("system-info"), CAP_SYSTEM_INFO, NULL, 0, &info,
                            sizeof info) >= 0);
    return info;
}

static void a_thread_beyond_the_limit_is_refused(void)
{
    size_t limit = cap_process_start_page()->thread_limit;
    pthread_t threads[limit];
    size_t count = 0;
    int error;
    while ((error = pthread_create(&threads[count], NULL, wait_for_release, NULL)) == 0)
        CHECK(++count < limit);
    CHECK(error == EAGAIN && count == limit - 1);
    park_event_notify(&released);
    while (count > 0)
        CHECK(pthread_join(threads[--count], NULL) == 0);
}

/* Together their stacks are far larger than the machine's memory. */
static void ended_threads_give_their_stacks_back(void)
{
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, system_info().total_pages / 8 * PAGE);
    for (int i = 0; i < 24; i++) {
        pthread_t thread;
        CHECK(pthread_create(&thread, &attributes, return_at_once, NULL) == 0);
        CHECK((i % 2 ? pthread_detach(thread) : pthread_join(thread, NULL)) == 0);
        while (system_info().threads > 1)
            sched_yield();
    }
}

enum {
    MAX_RIVALS = 6,
    TURNS = 10
};

static struct runtime_lock coveted;
static size_t rivals_short_of_turns;
static bool occupied;

/* Like a thread that prints in a loop, it lets others run only while it holds the lock. */
static void *hog_the_lock(void *unused)
{
    for (size_t turns = 1, waiting = 1; waiting > 0; turns++) {
        runtime_lock(&coveted);
        CHECK(!occupied);
        /* On several CPUs a rival may be late because the host is not running it. */
        CHECK(turns < 20 * TURNS || cap_process_start_page()->cpus > 1);
        occupied = true;
        sched_yield();
        occupied = false;
        rivals_short_of_turns -= turns == TURNS;
        waiting = rivals_short_of_turns;
        runtime_unlock(&coveted);
    }
    return unused;
}

static void no_thread_starves_at_the_runtimes_lock(void)
{
    for (size_t count = 2; count <= MAX_RIVALS; count++) {
        pthread_t threads[MAX_RIVALS];
        rivals_short_of_turns = count;
        for (size_t i = 0; i < count; i++)
            CHECK(pthread_create(&threads[i], NULL, hog_the_lock, NULL) == 0);
        for (size_t i = 0; i < count; i++)
            CHECK(pthread_join(threads[i], NULL) == 0);
    }
}

static void the_heap_runs_out_and_recovers(void)
{
    volatile size_t too_much = SIZE_MAX;
    CHECK(!malloc(too_much) && !calloc(too_much / 2, 4));
    void **chain = NULL;
    for (void **link; (link = malloc(1 << 20)); chain = link)
        *link = chain;
    CHECK(chain && errno == ENOMEM && !realloc(chain, 1 << 30));
    for (void **next; chain; chain = next) {
        next = *chain;
        free(chain);
    }
    void *again = malloc(4 << 20);
    CHECK(again);
    free(again);
}

static bool can_park_at(const char *address)
{
    return park_shared_wake_one((const uint32_t *)address) == PARK_OK;
}

static uint32_t make_memory(size_t size)
{
    int64_t object = cap_invoke_value(cap_find_name("factory"), CAP_FACTORY_MEMORY, size);
    CHECK(object > 0);
    return (uint32_t)object;
}

static void what_remains_of_a_mapping_stays_shared(void)
{
    uint32_t object = make_memory(5 * PAGE);
    char *start = (char *)cap_map(NULL, 5 * PAGE, READ_WRITE, object, 0);
    CHECK((intptr_t)start > 0 && cap_release(object) >= 0);
    CHECK(cap_unmap(start + 2 * PAGE, PAGE) >= 0 && cap_unmap(start, PAGE) >= 0);
    CHECK(cap_unmap(start + 4 * PAGE, PAGE) >= 0);
    CHECK(can_park_at(start + PAGE) && can_park_at(start + 3 * PAGE));
    CHECK(!can_park_at(start) && !can_park_at(start + 2 * PAGE) && !can_park_at(start + 4 * PAGE));

    char *other = start + 2 * PAGE;
    CHECK(cap_map(other, PAGE, READ_WRITE, make_memory(PAGE), 0) == (intptr_t)other);
    CHECK(cap_unmap(start + PAGE, PAGE) >= 0);
    CHECK(can_park_at(other) && can_park_at(start + 3 * PAGE));
    CHECK(cap_unmap(start, 5 * PAGE) >= 0);
}

/* There are more of them than a process can hold capabilities. */
static void unmapping_releases_the_shared_space(void)
{
    uint32_t object = make_memory(PAGE);
    for (int i = 0; i < 1100; i++) {
        int64_t address = cap_map(NULL, PAGE, READ_WRITE, object, 0);
        CHECK(address > 0 && cap_unmap((void *)address, PAGE) >= 0);
    }
}

int main(int argc, char **argv)
{
    (void)argv;
    if (argc > 1)
        return try_everything();
    RUN(a_thread_beyond_the_limit_is_refused);
    RUN(ended_threads_give_their_stacks_back);
    RUN(what_remains_of_a_mapping_stays_shared);
    RUN(unmapping_releases_the_shared_space);
    RUN(no_thread_starves_at_the_runtimes_lock);
    RUN(the_heap_runs_out_and_recovers);
}
