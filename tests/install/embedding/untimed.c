/* Every untimed call under contention, for a run under a wrapped clock. Prints by how many
 * seconds that is off, and the milliseconds of CPU that all threads use in a wait of 200. */
#undef NDEBUG
#include <park/park.h>

#include <assert.h>
#include <pthread.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

enum {
    THREADS = 12,
    STEPS = 2000,
    HOT_ROUNDS = 20,
    HOT_STEPS = 200000,
    HOT_THREADS = 4,
    MS = 1000000
};

static park_mutex mutex;
static park_raw_mutex raw;
static park_recursive_mutex recursive;
static park_rwmutex rw;
static park_seqlock seqlock;
static park_sem sem = PARK_SEM_INIT(1);
static park_barrier barrier = PARK_BARRIER_INIT(THREADS + 1);
static park_cond cond;
static park_event event;
static bool released;

/* By a system call that faketime does not wrap. */
static void really_sleep(long ns)
{
    syscall(SYS_nanosleep, &(struct timespec){0, ns}, NULL);
}

static void hold(int step)
{
    if (step % 1000 == 500)
        really_sleep(MS + MS / 2);
}

static void contend(int step)
{
    park_mutex_lock(&mutex);
    hold(step);
    step % 100 == 0 ? park_mutex_unlock_fair(&mutex) : park_mutex_unlock(&mutex);
    park_raw_mutex_lock(&raw);
    hold(step + 100);
    park_raw_mutex_unlock(&raw);
    park_recursive_mutex_lock(&recursive);
    hold(step + 200);
    park_recursive_mutex_unlock(&recursive);
    park_rwmutex_rlock(&rw);
    hold(step + 300);
    park_rwmutex_runlock(&rw);
    if (step % 50 == 0) {
        park_rwmutex_lock(&rw);
        hold(step + 400);
        park_rwmutex_unlock(&rw);
    }
    park_seqlock_lock_write(&seqlock);
    hold(step + 500);
    park_seqlock_unlock_write(&seqlock);
    park_sem_wait(&sem);
    hold(step + 600);
    park_sem_post(&sem);
}

static void wait_for_the_sleeper(long index)
{
    if (index == 0) {
        park_event_wait(&event);
    } else if (index == 1) {
        park_rwmutex_rlock(&rw);
        park_rwmutex_runlock(&rw);
    } else if (index == 2) {
        park_raw_mutex_lock(&raw);
        park_raw_mutex_unlock(&raw);
    } else if (index == 3) {
        park_recursive_mutex_lock(&recursive);
        park_recursive_mutex_unlock(&recursive);
    } else if (index == 4) {
        park_seqlock_begin_read(&seqlock);
    }
    park_mutex_lock(&mutex);
    while (!released)
        park_cond_wait(&cond, &mutex);
    park_mutex_unlock(&mutex);
}

static void *run(void *index)
{
    park_barrier_wait(&barrier);
    for (int step = 0; step < STEPS; step++)
        contend(step);
    park_barrier_wait(&barrier);
    park_barrier_wait(&barrier);
    wait_for_the_sleeper((long)index);
    return NULL;
}

static void *hammer(void *count)
{
    for (int step = 0; step < HOT_STEPS; step++) {
        park_mutex_lock(&mutex);
        ++*(long *)count;
        park_mutex_unlock(&mutex);
    }
    return NULL;
}

/* Every round must end, so that no later traffic rescues a waiter whose timer never comes. */
static void hammer_in_rounds(void)
{
    for (int round = 0; round < HOT_ROUNDS; round++) {
        pthread_t threads[HOT_THREADS];
        long count = 0;
        for (int i = 0; i < HOT_THREADS; i++)
            assert(pthread_create(&threads[i], NULL, hammer, &count) == 0);
        for (int i = 0; i < HOT_THREADS; i++)
            pthread_join(threads[i], NULL);
        assert(count == (long)HOT_THREADS * HOT_STEPS);
    }
}

static long cpu_ms(void)
{
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    return (usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) * 1000 +
           (usage.ru_utime.tv_usec + usage.ru_stime.tv_usec) / 1000;
}

static long keep_all_waiting(void)
{
    park_rwmutex_lock(&rw);
    park_raw_mutex_lock(&raw);
    park_recursive_mutex_lock(&recursive);
    park_seqlock_lock_write(&seqlock);
    park_barrier_wait(&barrier);
    long before = cpu_ms();
    really_sleep(200 * MS);
    long used = cpu_ms() - before;
    park_seqlock_unlock_write(&seqlock);
    park_recursive_mutex_unlock(&recursive);
    park_raw_mutex_unlock(&raw);
    park_rwmutex_unlock(&rw);
    park_event_notify(&event);
    park_mutex_lock(&mutex);
    released = true;
    park_cond_broadcast(&cond);
    park_mutex_unlock(&mutex);
    return used;
}

int main(void)
{
    pthread_t threads[THREADS];
    hammer_in_rounds();
    for (long i = 0; i < THREADS; i++)
        assert(pthread_create(&threads[i], NULL, run, (void *)i) == 0);
    park_barrier_wait(&barrier);
    park_barrier_wait(&barrier);
    long used = keep_all_waiting();
    for (int i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    struct timespec real;
    syscall(SYS_clock_gettime, CLOCK_REALTIME, &real);
    printf("%ld %ld\n", (long)(time(NULL) - real.tv_sec), used);
    return 0;
}
