/* Semaphores, C11's threads, timed read-write locks, attributes and mathematics. The test compares
 * the output with the host's. */
#include "check.h"

#include <errno.h>
#include <math.h>
#include <pthread.h>
#include <semaphore.h>
#include <setjmp.h>
#include <threads.h>

static struct timespec soon(void)
{
    struct timespec time;
    clock_gettime(CLOCK_REALTIME, &time);
    time.tv_nsec += 2000000;
    return (struct timespec){time.tv_sec + time.tv_nsec / 1000000000, time.tv_nsec % 1000000000};
}

static int post(void *sem)
{
    return sem_post(sem) + 7;
}

static void semaphores(void)
{
    sem_t sem;
    int value;
    struct timespec due = soon();
    CHECK(sem_init(&sem, 0, 2) == 0 && sem_getvalue(&sem, &value) == 0 && value == 2);
    CHECK(sem_wait(&sem) == 0 && sem_trywait(&sem) == 0);
    CHECK(sem_trywait(&sem) == -1 && errno == EAGAIN);
    CHECK(sem_timedwait(&sem, &due) == -1 && errno == ETIMEDOUT);
    thrd_t thread;
    CHECK(thrd_create(&thread, post, &sem) == thrd_success && sem_wait(&sem) == 0);
    CHECK(thrd_join(thread, &value) == thrd_success && value == 7 && sem_destroy(&sem) == 0);
}

static mtx_t mutex;
static cnd_t changed;
static tss_t key;
static int arrived, initialised, destroyed;

static void initialise(void)
{
    initialised++;
}

static void destroy(void *count)
{
    mtx_lock(&mutex);
    ++*(int *)count;
    mtx_unlock(&mutex);
}

static int arrive(void *unused)
{
    static once_flag once = ONCE_FLAG_INIT;
    call_once(&once, initialise);
    CHECK(tss_get(key) == unused && tss_set(key, &destroyed) == thrd_success);
    mtx_lock(&mutex);
    arrived++;
    cnd_broadcast(&changed);
    mtx_unlock(&mutex);
    thrd_exit(-3);
}

static void c11_threads(void)
{
    thrd_t threads[3];
    struct timespec due = soon();
    CHECK(mtx_init(&mutex, mtx_timed | mtx_recursive) == thrd_success);
    CHECK(cnd_init(&changed) == thrd_success && tss_create(&key, destroy) == thrd_success);
    CHECK(mtx_timedlock(&mutex, &due) == thrd_success && mtx_trylock(&mutex) == thrd_success);
    CHECK(mtx_unlock(&mutex) == thrd_success);
    CHECK(cnd_timedwait(&changed, &mutex, &due) == thrd_timedout);
    for (size_t i = 0; i < COUNT(threads); i++)
        CHECK(thrd_create(&threads[i], arrive, NULL) == thrd_success);
    while (arrived < 3)
        cnd_wait(&changed, &mutex);
    mtx_unlock(&mutex);
    for (size_t i = 0; i < COUNT(threads); i++) {
        int result;
        CHECK(thrd_join(threads[i], &result) == thrd_success && result == -3);
    }
    printf("%d %d\n", initialised, destroyed);
}

static int try_both_ways(void *lock)
{
    struct timespec due = soon();
    int reading = pthread_rwlock_timedrdlock(lock, &due);
    CHECK(reading != 0 || pthread_rwlock_unlock(lock) == 0);
    int writing = pthread_rwlock_timedwrlock(lock, &due);
    CHECK(writing != 0 || pthread_rwlock_unlock(lock) == 0);
    return printf("%d %d\n", reading, writing);
}

static void timed_rwlocks(void)
{
    static int (*const ways[])(pthread_rwlock_t *) = {pthread_rwlock_rdlock, pthread_rwlock_wrlock};
    pthread_rwlock_t lock = PTHREAD_RWLOCK_INITIALIZER;
    for (size_t i = 0; i < COUNT(ways); i++) {
        thrd_t rival;
        CHECK(ways[i](&lock) == 0);
        CHECK(thrd_create(&rival, try_both_ways, &lock) == thrd_success);
        CHECK(thrd_join(rival, NULL) == thrd_success && pthread_rwlock_unlock(&lock) == 0);
    }
    try_both_ways(&lock);
}

static int write_once(void *lock)
{
    return pthread_rwlock_wrlock(lock) || pthread_rwlock_unlock(lock);
}

static void second_read_locks(void)
{
    pthread_rwlock_t lock = PTHREAD_RWLOCK_INITIALIZER;
    thrd_t writer;
    CHECK(pthread_rwlock_rdlock(&lock) == 0);
    CHECK(thrd_create(&writer, write_once, &lock) == thrd_success);
    CHECK(thrd_sleep(&(struct timespec){0, 20000000}, NULL) == 0);
    struct timespec due = soon();
    CHECK(pthread_rwlock_tryrdlock(&lock) == 0 && pthread_rwlock_timedrdlock(&lock, &due) == 0);
    CHECK(pthread_rwlock_rdlock(&lock) == 0);
    for (int held = 4; held > 0; held--)
        CHECK(pthread_rwlock_unlock(&lock) == 0);
    CHECK(thrd_join(writer, NULL) == thrd_success);
}

static void attributes(void)
{
    pthread_attr_t thread;
    pthread_mutexattr_t lock;
    pthread_condattr_t cond;
    pthread_rwlockattr_t rwlock;
    int values[5];
    size_t guard;
    CHECK(!pthread_attr_init(&thread) && !pthread_mutexattr_init(&lock));
    CHECK(!pthread_condattr_init(&cond) && !pthread_rwlockattr_init(&rwlock));
    CHECK(!pthread_attr_setdetachstate(&thread, PTHREAD_CREATE_DETACHED));
    CHECK(!pthread_attr_setguardsize(&thread, 8192));
    CHECK(!pthread_attr_getguardsize(&thread, &guard));
    CHECK(!pthread_mutexattr_settype(&lock, PTHREAD_MUTEX_ERRORCHECK));
    CHECK(!pthread_condattr_setclock(&cond, CLOCK_MONOTONIC));
    CHECK(!pthread_attr_getdetachstate(&thread, &values[0]));
    CHECK(!pthread_mutexattr_gettype(&lock, &values[1]));
    CHECK(!pthread_mutexattr_getprotocol(&lock, &values[2]));
    CHECK(!pthread_condattr_getclock(&cond, &values[3]));
    CHECK(!pthread_rwlockattr_getpshared(&rwlock, &values[4]));
    printf("%zu %d %d %d %d %d\n", guard, values[0], values[1], values[2], values[3], values[4]);
}

static void mathematics(void)
{
    for (int i = 1; i < 9; i++) {
        double x = i * 1.37;
        printf("%.12g %.12g %.12g %.12g %.12g %.5g %.12Lg %ld\n", sqrt(x), sin(x), log(x),
               pow(x, -x), fmod(100, x), expf((float)x), atanl(x), lround(x));
    }
}

static void jumps(void)
{
    static jmp_buf back;
    if (setjmp(back) == 0)
        longjmp(back, 1);
    puts("back");
}

int main(void)
{
    RUN(semaphores);
    RUN(c11_threads);
    RUN(timed_rwlocks);
    RUN(second_read_locks);
    RUN(attributes);
    RUN(mathematics);
    RUN(jumps);
}
