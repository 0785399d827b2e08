/* A fiber uses each kind of lock, moves to another thread while it holds none, and uses it again.
 * The first thread has then either gone, with its thread-local data unmapped, or holds the locks.
 */
#undef NDEBUG
#include <park/park.h>

#include <assert.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdio.h>
#include <sys/mman.h>
#include <ucontext.h>

enum {
    STACK_BYTES = 1 << 20
};

static ucontext_t fiber;
static ucontext_t scheduler;
static volatile int turns = 2; /* so that each loop stays a loop */

static park_mutex mutex;
static park_recursive_mutex recursive;
static park_rwmutex rw;
static park_mutex first_threads;
static bool first_thread_holds;

__attribute__((noinline)) static void yield(void)
{
    swapcontext(&fiber, &scheduler);
}

static void use_mutex(void)
{
    for (int turn = 0; turn < turns; turn++) {
        park_mutex_lock(&mutex);
        assert(park_mutex_lock_timed(&mutex, park_deadline_in(100000), 0) == PARK_TIMEOUT);
        park_mutex_unlock(&mutex);
        yield();
    }
}

static void use_recursive_mutex(void)
{
    for (int turn = 0; turn < turns; turn++) {
        bool owned = park_recursive_mutex_trylock(&recursive);
        assert(owned == !first_thread_holds);
        if (owned)
            park_recursive_mutex_unlock(&recursive);
        yield();
    }
}

/* Overlapping reads bias the lock, and a biased read is noted in the thread. */
static void use_rwmutex(void)
{
    for (int turn = 0; turn < turns; turn++) {
        park_rwmutex_rlock(&rw);
        for (int i = 0; i < 5000; i++) {
            assert(park_rwmutex_tryrlock(&rw));
            park_rwmutex_runlock(&rw);
        }
        park_rwmutex_runlock(&rw);
        yield();
    }
}

/* A suspension must release this fiber's section, and not the other thread's. */
static void use_section(void)
{
    for (int turn = 0; turn < turns; turn++) {
        park_critical_section section;
        park_critical_section_begin(&section, &mutex);
        park_critical_section_suspend();
        assert(!park_mutex_is_locked(&mutex));
        assert(park_mutex_is_locked(&first_threads) == first_thread_holds);
        park_critical_section_resume();
        park_critical_section_end(&section);
        yield();
    }
}

static sem_t holding;
static sem_t finished;

static void *run_first_turn(void *stays)
{
    swapcontext(&scheduler, &fiber);
    if (!stays)
        return NULL;
    park_critical_section section;
    park_critical_section_begin(&section, &first_threads);
    park_recursive_mutex_lock(&recursive);
    park_rwmutex_rlock(&rw);
    first_thread_holds = true;
    sem_post(&holding);
    sem_wait(&finished);
    first_thread_holds = false;
    park_rwmutex_runlock(&rw);
    park_recursive_mutex_unlock(&recursive);
    park_critical_section_end(&section);
    return NULL;
}

static void move(void (*body)(void), bool stays)
{
    static char fiber_stack[STACK_BYTES];
    getcontext(&fiber);
    fiber.uc_stack = (stack_t){.ss_sp = fiber_stack, .ss_size = sizeof fiber_stack};
    makecontext(&fiber, body, 0);

    /* A thread's static thread-local data lies in its stack. */
    void *stack =
        mmap(NULL, STACK_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    pthread_attr_t attributes;
    pthread_t first;
    pthread_attr_init(&attributes);
    pthread_attr_setstack(&attributes, stack, STACK_BYTES);
    assert(pthread_create(&first, &attributes, run_first_turn, stays ? &fiber : NULL) == 0);
    if (stays) {
        sem_wait(&holding);
        swapcontext(&scheduler, &fiber);
        assert(!park_rwmutex_trylock(&rw));
        sem_post(&finished);
    }
    pthread_join(first, NULL);
    assert(mprotect(stack, STACK_BYTES, PROT_NONE) == 0);
    if (!stays)
        swapcontext(&scheduler, &fiber);
    assert(park_rwmutex_trylock(&rw));
    park_rwmutex_unlock(&rw);
}

int main(void)
{
    static const struct {
        const char *name;
        void (*body)(void);
    } kinds[] = {{"mutex", use_mutex},
                 {"recursive mutex", use_recursive_mutex},
                 {"rwmutex", use_rwmutex},
                 {"critical section", use_section}};
    sem_init(&holding, 0, 0);
    sem_init(&finished, 0, 0);
    for (size_t i = 0; i < 2 * sizeof kinds / sizeof *kinds; i++) {
        fprintf(stderr, "%s, the first thread %s\n", kinds[i / 2].name, i % 2 ? "stays" : "goes");
        move(kinds[i / 2].body, i % 2);
    }
    return 0;
}
