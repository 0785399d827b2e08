/* An ordinary threaded program. It passes on the host too, so its checks are not ours alone. */
#include "check.h"

#include <errno.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdint.h>
#include <string.h>
#include <sys/time.h>
#include <time.h>

enum {
    MANY = 256,
    FEW = 4,
    MILLISECOND = 1000000
};

static void run_threads(size_t count, void *(*body)(void *))
{
    pthread_t threads[MANY];
    for (size_t i = 0; i < count; i++)
        CHECK(pthread_create(&threads[i], NULL, body, (void *)i) == 0);
    for (size_t i = 0; i < count; i++) {
        void *result;
        CHECK(pthread_join(threads[i], &result) == 0 && result == (void *)i);
    }
}

static pthread_barrier_t everyone;
static atomic_int serial_threads;
static _Thread_local size_t initialised = 42;
static _Thread_local _Alignas(256) volatile char zeroed[5000];

static void *meet_everyone(void *index)
{
    CHECK(initialised == 42 && zeroed[4999] == 0 && (uintptr_t)zeroed % 256 == 0);
    initialised = (size_t)index;
    zeroed[4999] = 1;
    errno = (int)initialised;
    int role = pthread_barrier_wait(&everyone);
    serial_threads += role == PTHREAD_BARRIER_SERIAL_THREAD;
    CHECK(initialised == (size_t)index && errno == (int)initialised);
    return index;
}

static void many_threads_live_at_once_with_their_own_storage(void)
{
    CHECK(initialised == 42 && (uintptr_t)zeroed % 256 == 0);
    initialised = 7;
    zeroed[4999] = 1;
    CHECK(pthread_barrier_init(&everyone, NULL, MANY) == 0);
    run_threads(MANY, meet_everyone);
    CHECK(serial_threads == 1 && initialised == 7);
}

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static pthread_once_t once = PTHREAD_ONCE_INIT;
static size_t turn, written, once_calls;

static void count_once(void)
{
    sched_yield();
    once_calls++;
}

static void *take_turns(void *index)
{
    CHECK(pthread_once(&once, count_once) == 0 && once_calls == 1);
    for (int i = 0; i < 50; i++) {
        pthread_mutex_lock(&mutex);
        while (turn % FEW != (size_t)index)
            pthread_cond_wait(&changed, &mutex);
        turn++;
        pthread_cond_broadcast(&changed);
        pthread_mutex_unlock(&mutex);

        pthread_rwlock_wrlock(&rwlock);
        size_t before = written++;
        sched_yield();
        written = before + 2;
        pthread_rwlock_unlock(&rwlock);
        pthread_rwlock_rdlock(&rwlock);
        CHECK(written % 2 == 0);
        pthread_rwlock_unlock(&rwlock);
    }
    return index;
}

static void locks_exclude_and_conditions_wake(void)
{
    run_threads(FEW, take_turns);
    CHECK(turn == FEW * 50 && written == 2 * turn);
}

static pthread_mutex_t typed;

static int64_t now(clockid_t clock)
{
    struct timespec time;
    CHECK(clock_gettime(clock, &time) == 0);
    return time.tv_sec * 1000 * MILLISECOND + time.tv_nsec;
}

static struct timespec as_timespec(int64_t ns)
{
    return (struct timespec){ns / (1000 * MILLISECOND), ns % (1000 * MILLISECOND)};
}

static void *fail_to_take_or_release(void *index)
{
    struct timespec soon = as_timespec(now(CLOCK_REALTIME) + MILLISECOND);
    CHECK(pthread_mutex_trylock(&typed) == EBUSY && pthread_mutex_unlock(&typed) == EPERM);
    CHECK(pthread_mutex_timedlock(&typed, &soon) == ETIMEDOUT);
    return index;
}

static void lock_new_mutex(int type)
{
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    CHECK(pthread_mutexattr_settype(&attributes, type) == 0);
    CHECK(pthread_mutex_init(&typed, &attributes) == 0 && pthread_mutex_lock(&typed) == 0);
}

static void typed_mutexes_know_their_owner(void)
{
    lock_new_mutex(PTHREAD_MUTEX_ERRORCHECK);
    CHECK(pthread_mutex_lock(&typed) == EDEADLK && pthread_mutex_destroy(&typed) == EBUSY);
    CHECK(pthread_mutex_unlock(&typed) == 0);

    lock_new_mutex(PTHREAD_MUTEX_RECURSIVE);
    CHECK(pthread_mutex_trylock(&typed) == 0 && pthread_mutex_unlock(&typed) == 0);
    run_threads(1, fail_to_take_or_release);
    CHECK(pthread_mutex_unlock(&typed) == 0);
    CHECK(pthread_mutex_unlock(&typed) == EPERM);
}

static void *lock_and_end(void *index)
{
    lock_new_mutex(PTHREAD_MUTEX_RECURSIVE);
    return index;
}

static void a_new_thread_does_not_own_what_an_ended_one_held(void)
{
    run_threads(1, lock_and_end);
    run_threads(1, fail_to_take_or_release);
}

static void no_sleep_ends_early(void)
{
    int64_t start = now(CLOCK_MONOTONIC);
    CHECK(nanosleep(&(struct timespec){0, 5 * MILLISECOND}, NULL) == 0);
    CHECK(now(CLOCK_MONOTONIC) - start >= 5 * MILLISECOND);
    CHECK(nanosleep(&(struct timespec){0, -1}, NULL) == -1 && errno == EINVAL);

    int64_t due = now(CLOCK_REALTIME) + 5 * MILLISECOND;
    struct timespec deadline = as_timespec(due);
    pthread_mutex_lock(&mutex);
    while (pthread_cond_timedwait(&changed, &mutex, &deadline) != ETIMEDOUT) {
    }
    pthread_mutex_unlock(&mutex);
    struct timeval after;
    CHECK(gettimeofday(&after, NULL) == 0 && after.tv_sec * 1000000 + after.tv_usec >= due / 1000);
}

static pthread_key_t key;
static atomic_size_t destroyed;

static void destroy_value(void *value)
{
    destroyed += (size_t)value;
}

static void *set_value_and_exit(void *index)
{
    CHECK(!pthread_getspecific(key) && pthread_setspecific(key, index) == 0);
    pthread_exit(pthread_getspecific(key));
}

static void values_of_keys_are_destroyed_and_never_inherited(void)
{
    CHECK(pthread_key_create(&key, NULL) == 0 && pthread_setspecific(key, &key) == 0);
    CHECK(pthread_key_delete(key) == 0 && pthread_key_create(&key, destroy_value) == 0);
    CHECK(!pthread_getspecific(key));
    run_threads(FEW, set_value_and_exit);
    CHECK(destroyed == FEW * (FEW - 1) / 2);
}

struct block {
    unsigned char *bytes;
    size_t size;
    unsigned char mark;
};

static void check_filled(const unsigned char *bytes, size_t size, unsigned char mark)
{
    CHECK(size == 0 || (bytes[0] == mark && memcmp(bytes, bytes + 1, size - 1) == 0));
}

static void replace_block(struct block *block, unsigned long choice)
{
    size_t size = 1 + (choice >> 32) % (1UL << (choice >> 8) % 17);
    size_t alignment = choice % 3 == 2 ? 16UL << (choice >> 16) % 10 : 16;
    check_filled(block->bytes, block->size, block->mark);
    void *fresh = NULL;
    if (choice % 3 == 0) {
        CHECK((fresh = realloc(block->bytes, size)));
        check_filled(fresh, size < block->size ? size : block->size, block->mark);
    } else if (choice % 3 == 1) {
        free(block->bytes);
        CHECK((fresh = calloc(size, 1)));
        check_filled(fresh, size, 0);
    } else {
        free(block->bytes);
        CHECK(posix_memalign(&fresh, alignment, size) == 0);
    }
    CHECK((uintptr_t)fresh % alignment == 0);
    *block = (struct block){fresh, size, (unsigned char)(choice >> 24)};
    memset(fresh, block->mark, size);
}

static void *churn(void *index)
{
    unsigned long state = (size_t)index;
    struct block blocks[32] = {{0}};
    for (int i = 0; i < 600; i++) {
        struct block *block = &blocks[next_random(&state) % COUNT(blocks)];
        replace_block(block, next_random(&state));
    }
    for (size_t i = 0; i < COUNT(blocks); i++)
        free(blocks[i].bytes);
    return index;
}

/* All threads are in one size class, and spend their time inside malloc and free. */
static void *contend_for_blocks(void *index)
{
    pthread_barrier_wait(&everyone);
    for (int i = 0; i < 50000; i++) {
        void *volatile *block = malloc(sizeof *block);
        CHECK(block);
        *block = &index;
        free(malloc(sizeof *block));
        CHECK(*block == &index);
        free((void *)block);
    }
    return index;
}

static void blocks_of_the_heap_never_overlap(void)
{
    run_threads(FEW, churn);
    CHECK(pthread_barrier_destroy(&everyone) == 0);
    CHECK(pthread_barrier_init(&everyone, NULL, FEW) == 0);
    run_threads(FEW, contend_for_blocks);
}

static void *outlive(void *first)
{
    void *result;
    CHECK(pthread_join(*(pthread_t *)first, &result) == 0 && result == first);
    printf("the last thread's end flushes this");
    return NULL;
}

static void the_process_outlives_its_first_thread(void)
{
    static pthread_t first;
    pthread_t last;
    first = pthread_self();
    CHECK(pthread_create(&last, NULL, outlive, &first) == 0 && pthread_detach(last) == 0);
    pthread_exit(&first);
}

int main(void)
{
    RUN(many_threads_live_at_once_with_their_own_storage);
    RUN(locks_exclude_and_conditions_wake);
    RUN(typed_mutexes_know_their_owner);
    RUN(a_new_thread_does_not_own_what_an_ended_one_held);
    RUN(no_sleep_ends_early);
    RUN(values_of_keys_are_destroyed_and_never_inherited);
    RUN(blocks_of_the_heap_never_overlap);
    RUN(the_process_outlives_its_first_thread);
    return 1;
}
