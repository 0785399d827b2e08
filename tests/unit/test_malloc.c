/* The lot never allocates, so an allocator can use it. This program's malloc is guarded by a
 * park_mutex, and serves the C library and Criterion too. */
#include "unit.h"

#include <errno.h>
#include <malloc.h>
#include <stdlib.h>
#include <string.h>

TestSuite(malloc, .init = harness_start);

/* glibc's own allocator does the work. */
void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void *__libc_realloc(void *block, size_t size);
void *__libc_memalign(size_t alignment, size_t size);
void __libc_free(void *block);

static park_mutex heap_lock;
static long heap_calls;
static _Thread_local volatile bool forbidden;

static void enter_heap(void)
{
    if (forbidden) {
        forbidden = false;
        fail("libpark called the allocator");
    }
    forbidden = true;
    park_mutex_lock(&heap_lock);
    heap_calls++;
}

static void *leave_heap(void *result)
{
    park_mutex_unlock(&heap_lock);
    forbidden = false;
    return result;
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */
void *malloc(size_t size)
{
    enter_heap();
    return leave_heap(__libc_malloc(size));
}

void *calloc(size_t count, size_t size)
{
    enter_heap();
    return leave_heap(__libc_calloc(count, size));
}

void *realloc(void *block, size_t size)
{
    enter_heap();
    return leave_heap(__libc_realloc(block, size));
}

void *aligned_alloc(size_t alignment, size_t size)
{
    enter_heap();
    return leave_heap(__libc_memalign(alignment, size));
}

int posix_memalign(void **block, size_t alignment, size_t size)
{
    *block = aligned_alloc(alignment, size);
    return *block ? 0 : ENOMEM;
}

void free(void *block)
{
    enter_heap();
    __libc_free(block);
    leave_heap(NULL);
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */

static void lock_heap(void)
{
    park_mutex_lock(&heap_lock);
}

static void unlock_heap(void)
{
    park_mutex_unlock(&heap_lock);
}

/* Criterion forks while its other threads allocate, and the child allocates before it execs. */
__attribute__((constructor)) static void hold_heap_across_forks(void)
{
    if (pthread_atfork(lock_heap, unlock_heap, unlock_heap) != 0)
        abort();
}

static atomic_bool go;

static void allocate_on_cue(UNUSED void *arg)
{
    AWAIT(PEEK(go));
    for (int turn = 0; turn < 2000; turn++) {
        void *volatile block = malloc(64);
        REQUIRE(block != NULL);
        free(block);
    }
}

Test(malloc, new_threads_can_make_their_first_wait_inside_the_allocator)
{
    for (int i = 0; i < 8; i++)
        SPAWN(allocate_on_cue, NULL);
    uint64_t parks = park_stat(PARK_STAT_PARKS);
    enter_heap();
    long calls = heap_calls;
    POKE(go, true);
    AWAIT(park_stat(PARK_STAT_PARKS) >= parks + 8);
    leave_heap(NULL);
    join_all();
    enter_heap();
    calls = heap_calls - calls;
    leave_heap(NULL);
    cr_assert(calls >= 8 * 2000 * 2);
}

static void attempt_without_allocating(void *attempt)
{
    forbidden = true;
    make_attempt(attempt);
    forbidden = false;
}

static void wait_without_allocating(const struct wait_kind *kind)
{
    static struct subject subject;
    struct attempt attempt = {kind, &subject, .timed = kind->traits & TIMED,
                              .deadline = park_deadline_in(HOUR),
                              .flags = PARK_INTERRUPTIBLE | PARK_DETACH};
    block(kind, &subject);
    start_attempt(&attempt, attempt_without_allocating);
    AWAIT(is_asleep(attempt.worker));
    /* Releasing a once flag joins a thread, which may free its stack. */
    forbidden = kind != wait_named("once");
    kind->release(&subject);
    forbidden = false;
    join_all();
    REQUIRE_EQ(attempt.status, PARK_OK);
}

Test(malloc, no_wait_or_wake_allocates)
{
    for_each_wait(0, wait_without_allocating);
}

static void read_without_allocating(int thread)
{
    static park_rwmutex rw;
    forbidden = true;
    if (thread == 0) {
        make_biased(&rw);
        park_rwmutex_lock(&rw);
        park_rwmutex_unlock(&rw);
    }
    park_rwmutex_rlock(&rw);
    park_rwmutex_runlock(&rw);
    forbidden = false;
}

Test(malloc, a_read_mostly_lock_allocates_nothing)
{
    run_together(2, read_without_allocating);
}
