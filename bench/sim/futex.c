/* futex(2) as Linux has it: sleepers hash to buckets, each with a queued spin lock and a count of
 * waiters that lets a wake skip the lock. The word is compared while the lock is held. */
#include "machine.h"

enum {
    BUCKETS = 4093
};

struct sleeper {
    _Alignas(SIM_LINE) const uint32_t *word; /* null once it is off the list */
    struct thread *thread;
    struct sleeper *next;
};

static struct bucket {
    _Alignas(SIM_LINE) bool locked;
    unsigned waiters;
    struct queue spinning;
    struct sleeper *sleepers;
} buckets[BUCKETS];

static struct bucket *enter_kernel(const uint32_t *word)
{
    self->in_kernel = true;
    self->now += sim.syscall / 2;
    return &buckets[(uintptr_t)word % BUCKETS];
}

static void leave_kernel(void)
{
    self->now += sim.syscall / 2;
    self->in_kernel = false;
}

static void lock(struct bucket *bucket)
{
    cache_store(bucket, true);
    if (bucket->locked) {
        queue_push(&bucket->spinning, self);
        fiber_block();
        cache_store(bucket, true);
    }
    bucket->locked = true;
    self->now += sim.bucket;
}

static void unlock(struct bucket *bucket)
{
    cache_store(bucket, false);
    struct thread *next = queue_pop(&bucket->spinning);
    bucket->locked = next != NULL;
    if (next)
        fiber_schedule(next, self->now + cache_distance(self->cpu, next->cpu));
}

static struct sleeper **link_to(struct bucket *bucket, const struct sleeper *sleeper)
{
    struct sleeper **link = &bucket->sleepers;
    while (*link != sleeper)
        link = &(*link)->next;
    return link;
}

static void unlink_sleeper(struct bucket *bucket, struct sleeper **link)
{
    (*link)->word = NULL;
    *link = (*link)->next;
    bucket->waiters--;
}

void sim_futex_wait(const uint32_t *word, uint32_t expected, double timeout)
{
    struct bucket *bucket = enter_kernel(word);
    struct sleeper sleeper = {.thread = self};
    double deadline = self->now + timeout + sim.slack;
    sim_touch(&sleeper, true);
    cache_store(bucket, true);
    bucket->waiters++;
    lock(bucket);
    cache_load(word);
    if (*word == expected) {
        sleeper.word = word;
        *link_to(bucket, NULL) = &sleeper;
    } else {
        bucket->waiters--;
    }
    unlock(bucket);
    while (sleeper.word && self->now < deadline)
        scheduler_sleep(deadline);
    if (sleeper.word) {
        lock(bucket);
        if (sleeper.word)
            unlink_sleeper(bucket, link_to(bucket, &sleeper));
        unlock(bucket);
    }
    leave_kernel();
}

unsigned sim_futex_wake(const uint32_t *word, unsigned most)
{
    struct bucket *bucket = enter_kernel(word);
    struct thread *taken[SIM_MAX_THREADS];
    unsigned count = 0;
    cache_load(bucket);
    if (bucket->waiters != 0) {
        lock(bucket);
        for (struct sleeper **link = &bucket->sleepers; *link && count < most;) {
            cache_load(*link);
            if ((*link)->word == word) {
                taken[count++] = (*link)->thread;
                unlink_sleeper(bucket, link);
            } else {
                link = &(*link)->next;
            }
        }
        unlock(bucket);
    }
    for (unsigned i = 0; i < count; i++) {
        self->now += sim.wake;
        scheduler_wake(taken[i]);
    }
    leave_kernel();
    return count;
}
