/* Calls every primitive, as C or as C++, so that each has to link. The test script is its watchdog.
 * It prints the library's version and backend. */
#include <park/park.h>

#include <assert.h>
#include <pthread.h>
#include <stdio.h>

enum {
    THREADS = 4,
    ROUNDS = 2000
};

static park_barrier start;
static park_once once;
static park_mutex mutex;
static park_raw_mutex raw_mutex;
static park_recursive_mutex recursive_mutex;
static park_rwmutex rwmutex;
static park_seqlock seqlock;
static park_cond all_counted;
static park_sem finished;
static park_event released;
static park_notification left;

static struct {
    int once, mutex, raw_mutex, recursive_mutex, rwmutex, seqlock;
} counts;

static int increment(void *count)
{
    ++*(int *)count;
    return 0;
}

static void count_under_each_lock(void)
{
    park_raw_mutex_lock(&raw_mutex);
    counts.raw_mutex++;
    park_raw_mutex_unlock(&raw_mutex);

    park_recursive_mutex_lock(&recursive_mutex);
    counts.recursive_mutex++;
    park_recursive_mutex_unlock(&recursive_mutex);

    park_rwmutex_lock(&rwmutex);
    counts.rwmutex++;
    park_rwmutex_unlock(&rwmutex);

    park_seqlock_lock_write(&seqlock);
    counts.seqlock++;
    park_seqlock_unlock_write(&seqlock);

    park_critical_section section;
    park_critical_section_begin(&section, &mutex);
    if (++counts.mutex == THREADS * ROUNDS)
        park_cond_signal(&all_counted);
    park_critical_section_end(&section);
}

static void *work(void *arg)
{
    park_barrier_wait(&start);
    park_once_call(&once, increment, &counts.once);
    for (int round = 0; round < ROUNDS; round++)
        count_under_each_lock();
    park_sem_post(&finished);
    park_event_wait(&released);
    park_notification_signal(&left, 1);
    return arg;
}

int main(void)
{
    pthread_t threads[THREADS];
    park_barrier_init(&start, THREADS);
    for (int i = 0; i < THREADS; i++) {
        int error = pthread_create(&threads[i], NULL, work, NULL);
        assert(error == 0);
    }

    park_mutex_lock(&mutex);
    while (counts.mutex < THREADS * ROUNDS)
        park_cond_wait(&all_counted, &mutex);
    park_mutex_unlock(&mutex);

    for (int i = 0; i < THREADS; i++)
        park_sem_wait(&finished);
    assert(counts.once == 1);
    assert(counts.raw_mutex == THREADS * ROUNDS && counts.recursive_mutex == THREADS * ROUNDS);
    assert(counts.rwmutex == THREADS * ROUNDS && counts.seqlock == THREADS * ROUNDS);

    park_event_notify(&released);
    uint64_t bits = park_notification_wait(&left);
    assert(bits == 1);
    for (int i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);

    printf("%s %s\n", park_version(), park_backend_name());
    return 0;
}
