/* A program for Helgrind and DRD, whose threads yield with locks held and so have to sleep.
 * With no argument it is correct. With one, it makes that mistake. */
#include <park/park.h>
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <string.h>

enum {
    THREADS = 4,
    ROUNDS = 8
};

static const char *mistake = "";
static park_mutex mutex, own_mutexes[THREADS];
static park_raw_mutex raw;
static park_recursive_mutex recursive;
static park_rwmutex rw;
static park_sem permit;
static park_cond turn_passed;
static park_barrier barrier;
static park_once once;
static park_event published[ROUNDS];
static park_notification inbox[THREADS];

static struct {
    long mutex, raw, recursive, rw, permit, turn, once, victim;
    long published[ROUNDS], mail[THREADS];
} data;

static void bump(void *count)
{
    long seen = *(volatile long *)count;
    sched_yield();
    *(volatile long *)count = seen + 1;
}

static long look(const long *count)
{
    sched_yield();
    return *(const volatile long *)count;
}

static int initialise(void *count)
{
    bump(count);
    return 0;
}

static void use_locks(void)
{
    park_mutex_lock(&mutex);
    bump(&data.mutex);
    park_mutex_unlock(&mutex);
    park_mutex_run(&mutex, bump, &data.mutex);
    if (park_mutex_lock_timed(&mutex, park_deadline_in(100000), 0) == PARK_OK) {
        bump(&data.mutex);
        park_mutex_unlock_fair(&mutex);
    }
    park_critical_section section;
    park_critical_section_begin(&section, &mutex);
    bump(&data.mutex);
    park_critical_section_end(&section);

    park_raw_mutex_lock(&raw);
    bump(&data.raw);
    park_raw_mutex_unlock(&raw);
    park_recursive_mutex_lock(&recursive);
    bump(&data.recursive);
    park_recursive_mutex_unlock(&recursive);
    park_sem_wait(&permit);
    bump(&data.permit);
    park_sem_post(&permit);

    /* Enough of them to bias the lock. */
    for (int i = 0; i < 20; i++) {
        park_rwmutex_rlock(&rw);
        look(&data.rw);
        park_rwmutex_runlock(&rw);
    }
    park_rwmutex_lock(&rw);
    bump(&data.rw);
    park_rwmutex_unlock(&rw);
}

static void use_signals(long self, int round)
{
    park_once_call(&once, initialise, &data.once);
    look(&data.once);

    park_mutex_lock(&mutex);
    while (data.turn % THREADS != self)
        park_cond_wait(&turn_passed, &mutex);
    data.turn++;
    park_cond_broadcast(&turn_passed);
    park_mutex_unlock(&mutex);

    if (round % THREADS == self) {
        bump(&data.published[round]);
        park_event_notify(&published[round]);
    }
    park_event_wait(&published[round]);
    look(&data.published[round]);

    bump(&data.mail[(self + 1) % THREADS]);
    park_notification_signal(&inbox[(self + 1) % THREADS], 1);
    park_notification_wait(&inbox[self]);
    look(&data.mail[self]);
    park_barrier_wait(&barrier);
}

static void make_mistake(long self)
{
    if (strcmp(mistake, "two-locks") == 0) {
        park_mutex_lock(&own_mutexes[self]);
        bump(&data.victim);
        park_mutex_unlock(&own_mutexes[self]);
    } else if (strcmp(mistake, "write-under-read-lock") == 0) {
        park_rwmutex_rlock(&rw);
        bump(&data.victim);
        park_rwmutex_runlock(&rw);
    }
}

static void *work(void *self)
{
    for (int round = 0; round < ROUNDS; round++) {
        make_mistake((long)self);
        use_locks();
        use_signals((long)self, round);
    }
    return NULL;
}

int main(int argc, char **argv)
{
    pthread_t threads[THREADS];
    mistake = argc > 1 ? argv[1] : "";
    park_sem_post(&permit);
    park_barrier_init(&barrier, THREADS);
    for (long i = 0; i < THREADS; i++)
        pthread_create(&threads[i], NULL, work, (void *)i);
    for (long i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    printf("%llu parks\n", (unsigned long long)park_stat(PARK_STAT_PARKS));
    return 0;
}
