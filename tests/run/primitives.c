/* libpark's types that pthreads lack, and a malloc that is itself guarded by a park_mutex. */
#include "stage.h"

#include <park/park.h>

#include <stdlib.h>
#include <string.h>

static park_mutex heap_lock;

/* It never reuses memory, so all of it is zero. */
void *malloc(size_t size)
{
    static _Alignas(16) char heap[1 << 22];
    static size_t used;
    park_mutex_lock(&heap_lock); /* site: malloc */
    char *block = heap + used;
    used += (size + 31) / 16 * 16;
    require(used <= sizeof heap);
    park_mutex_unlock(&heap_lock);
    return block;
}

void *calloc(size_t nmemb, size_t size)
{
    void *(*volatile allocate)(size_t) = malloc; /* or the compiler makes this a calloc again */
    return allocate(nmemb * size);
}

void *realloc(void *ptr, size_t size)
{
    void *block = malloc(size);
    return ptr ? memmove(block, ptr, size) : block;
}

void free(void *ptr)
{
    (void)ptr;
}

static park_event go;
static park_raw_mutex raw;
static park_recursive_mutex recursive;
static park_seqlock sequence;
static park_mutex guarded;
static park_mutex combined;
static park_once once;
static park_sem permits;
static park_barrier barrier;

static void take_raw(void *mutex)
{
    park_raw_mutex_lock(mutex); /* site: raw */
    park_raw_mutex_unlock(mutex);
}

static void take_recursive(void *mutex)
{
    park_recursive_mutex_lock(mutex); /* site: recursive */
    park_recursive_mutex_unlock(mutex);
}

static void take_sequence(void *lock)
{
    park_seqlock_lock_write(lock); /* site: sequence */
    park_seqlock_unlock_write(lock);
}

static void take_section(void *mutex)
{
    park_critical_section section;
    park_critical_section_begin(&section, mutex); /* site: guarded */
    park_critical_section_end(&section);
}

static void do_nothing(void *argument)
{
    (void)argument;
}

static void run_under(void *mutex)
{
    park_mutex_run(mutex, do_nothing, NULL); /* site: combined */
    sleep_ms(0);                             /* so that the call above is no jump */
}

static int await_go(void *event)
{
    park_event_wait(event);
    return 0;
}

static void call_once(void *flag)
{
    require(park_once_call(flag, await_go, &go) == 0); /* site: once */
}

static void take_permit(void *sem)
{
    park_sem_wait(sem);
    park_barrier_wait(&barrier);
}

static void each_type(void)
{
    park_barrier_init(&barrier, 2);
    park_raw_mutex_lock(&raw);
    park_recursive_mutex_lock(&recursive);
    park_seqlock_lock_write(&sequence);
    park_mutex_lock(&guarded);
    park_mutex_lock(&combined);
    pthread_t threads[] = {
        start_sleeper(take_raw, &raw),           start_sleeper(take_recursive, &recursive),
        start_sleeper(take_sequence, &sequence), start_sleeper(take_section, &guarded),
        start_sleeper(call_once, &once),         start_sleeper(call_once, &once),
        start_sleeper(take_permit, &permits),    start_sleeper(run_under, &combined),
    };
    park_raw_mutex_unlock(&raw);
    park_recursive_mutex_unlock(&recursive);
    park_seqlock_unlock_write(&sequence);
    park_mutex_unlock(&guarded);
    park_mutex_unlock(&combined);
    park_event_notify(&go);
    park_sem_post(&permits);
    park_barrier_wait(&barrier);
    for (size_t i = 0; i < sizeof threads / sizeof *threads; i++)
        finish(threads[i]);
}

static _Atomic bool allocating;

static void allocate_when_told(void *event)
{
    void *(*volatile allocate)(size_t) = malloc;
    park_event_wait(event);
    allocating = true;
    require(allocate(1) != NULL);
}

/* A recorder that allocated in this wait would wait for the same lock again, inside itself. */
static void allocator(void)
{
    pthread_t thread = start_sleeper(allocate_when_told, &go);
    park_mutex_lock(&heap_lock);
    uint64_t parks = park_stat(PARK_STAT_PARKS);
    park_event_notify(&go);
    while (!allocating || park_stat(PARK_STAT_PARKS) == parks)
        sleep_ms(1);
    park_mutex_unlock(&heap_lock);
    finish(thread);
}

int main(int argc, char **argv)
{
    static const struct scenario scenarios[] = {
        {"each-type", each_type}, {"allocator", allocator}, {NULL, NULL}};
    (void)argc;
    return run_scenario(scenarios, argv);
}
