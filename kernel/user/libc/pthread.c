/* Creating, ending and joining threads.
 *
 * A thread cannot unmap the stack that it runs on. So its joiner does, or for a detached thread the
 * next call that creates or detaches one, once the kernel has cleared the exit word. */
#include "objects.h"

#include "runtime/lock.h"
#include "runtime/thread.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

enum {
    LEAST_STACK_SIZE = 16 * 1024 /* printf and libpark must fit */
};

static struct {
    struct runtime_lock lock;
    pthread_t detached;
    unsigned unfinished; /* threads that have not reached the end of pthread_exit */
} threads = {.unfinished = 1};

static int to_errno(int64_t error)
{
    return error == CAP_ERR_NO_MEMORY || error == CAP_ERR_NO_THREADS ? EAGAIN : EPERM;
}

/* From the bottom: the guard, the stack, and on new pages the storage and the control block. */
static int64_t map_thread(const struct thread_attributes *wanted)
{
    size_t guard = round_up(wanted->guard_size, CAP_PAGE_SIZE);
    size_t stack = wanted->stack_size < LEAST_STACK_SIZE ? LEAST_STACK_SIZE : wanted->stack_size;
    size_t below = guard + round_up(stack, CAP_PAGE_SIZE);
    size_t size = below + round_up(tls_size() + sizeof(struct __pthread), CAP_PAGE_SIZE);
    int64_t result = cap_map(NULL, size, 0, CAP_NONE, 0);
    if (result < 0)
        return result;
    char *mapping = (char *)result;
    result = cap_protect(mapping + guard, size - guard, CAP_PROT_READ | CAP_PROT_WRITE);
    if (result < 0) {
        cap_unmap(mapping, size);
        return result;
    }
    memcpy(mapping + below, capos_tls_template, tls_data_size());
    pthread_t thread = (pthread_t)(mapping + below + tls_size());
    *thread =
        (struct __pthread){.self = thread, .running = 1, .mapping = mapping, .mapping_size = size};
    return (int64_t)thread;
}

static void unmap_thread(pthread_t thread)
{
    if (thread->mapping)
        cap_unmap(thread->mapping, thread->mapping_size);
}

/* These two need the lock. */
static void reap_detached(void)
{
    for (pthread_t *link = &threads.detached; *link;) {
        pthread_t thread = *link;
        if (__atomic_load_n(&thread->running, __ATOMIC_ACQUIRE)) {
            link = &thread->next_detached;
        } else {
            *link = thread->next_detached;
            unmap_thread(thread);
        }
    }
}

static void add_detached(pthread_t thread)
{
    thread->claimed = true;
    thread->next_detached = threads.detached;
    threads.detached = thread;
}

static _Noreturn void thread_main(pthread_t self, uint32_t id)
{
    __atomic_store_n(&self->id, id, __ATOMIC_RELAXED);
    capos_this_caller = (struct capos_caller){&capos_process_client, id};
    pthread_exit(self->body(self->argument));
}

/* Needs the lock, which keeps the thread's block mapped even if it ends at once. */
static int launch(pthread_t thread)
{
    struct cap_thread_create request = {
        .entry = (uintptr_t)thread_main,
        /* As if called, with a return address of 0. */
        .stack = (uintptr_t)thread - tls_size() - sizeof(void *),
        .argument = (uintptr_t)thread,
        .tls = (uintptr_t)thread,
        .exit_word = (uintptr_t)&thread->running,
    };
    int64_t id =
        cap_invoke(authority(CAP_TYPE_THREAD_SPAWNER), CAP_THREAD_CREATE, &request, sizeof request);
    if (id < 0) {
        unmap_thread(thread);
        return to_errno(id);
    }
    __atomic_store_n(&thread->id, (uint32_t)id, __ATOMIC_RELAXED);
    threads.unfinished++;
    return 0;
}

int pthread_create(pthread_t *restrict thread, const pthread_attr_t *restrict attributes,
                   void *(*body)(void *), void *restrict argument)
{
    struct thread_attributes wanted =
        attributes ? *(const struct thread_attributes *)attributes : DEFAULT_THREAD_ATTRIBUTES;
    runtime_lock(&threads.lock);
    reap_detached();
    int64_t address = map_thread(&wanted);
    int error = address < 0 ? to_errno(address) : 0;
    if (error == 0) {
        pthread_t made = *thread = (pthread_t)address;
        made->body = body;
        made->argument = argument;
        error = launch(made);
        if (error == 0 && wanted.detach_state == PTHREAD_CREATE_DETACHED)
            add_detached(made);
    }
    runtime_unlock(&threads.lock);
    return error;
}

int pthread_join(pthread_t thread, void **result)
{
    if (thread == pthread_self())
        return EDEADLK;
    runtime_lock(&threads.lock);
    bool claimed = thread->claimed;
    thread->claimed = true;
    runtime_unlock(&threads.lock);
    if (claimed)
        return EINVAL;

    while (__atomic_load_n(&thread->running, __ATOMIC_ACQUIRE))
        runtime_sleep(&thread->running, 1);
    if (result)
        *result = thread->result;
    unmap_thread(thread);
    return 0;
}

int pthread_detach(pthread_t thread)
{
    runtime_lock(&threads.lock);
    bool claimed = thread->claimed;
    if (!claimed)
        add_detached(thread);
    reap_detached();
    runtime_unlock(&threads.lock);
    return claimed ? EINVAL : 0;
}

void pthread_exit(void *result)
{
    pthread_t self = pthread_self();
    self->result = result;
    capos_run_local_destructors();
    capos_run_key_destructors();

    runtime_lock(&threads.lock);
    /* The last one stays counted, in case an exit handler starts and joins another. */
    bool last = threads.unfinished == 1;
    threads.unfinished -= !last;
    runtime_unlock(&threads.lock);
    if (last)
        exit(EXIT_SUCCESS);
    if (self == &capos_first_thread) {
        /* The kernel knows no exit word for it, and its memory is never unmapped. */
        __atomic_store_n(&self->running, 0, __ATOMIC_RELEASE);
        runtime_wake(&self->running);
    }
    cap_short_call(CAP_SYS_THREAD_EXIT, 0, 0, NULL);
    __builtin_trap();
}

pthread_t pthread_self(void)
{
    pthread_t self;
    __asm__("mov %%fs:0, %0" : "=r"(self));
    return self;
}

int(pthread_equal)(pthread_t a, pthread_t b)
{
    return a == b;
}

pid_t pthread_gettid_np(pthread_t thread)
{
    return (pid_t)__atomic_load_n(&thread->id, __ATOMIC_RELAXED);
}
