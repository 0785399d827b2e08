/* What the loop's tests share. Each test starts with a fresh `loop` that never naps, so that no
 * timer hides a lost wake.
 *
 *   PARK_TEST_REFUSE      EPERM, ENOSYS or ENOMEM: a seccomp filter fails io_uring_setup with it
 *   PARK_TEST_OLD_KERNEL  if set, the setup flags of Linux 6.1 are refused */
#ifndef LOOP_SUPPORT_H
#define LOOP_SUPPORT_H

#include "unit.h"

#include <errno.h>
#include <park/loop.h>

extern park_loop *loop;

/* The .init of every suite. */
void loop_start(void);

/* The negative error that PARK_TEST_REFUSE asks for, or 0. */
int requested_refusal(void);

/* Fails the calling thread's later uses of a system call, and those of the threads it starts. */
void refuse_call(long number, int error);

/* Moments inside the library, at which a test can run code of its own. */
enum moment {
    BEFORE_ANNOUNCE, /* the loop has found nothing to do */
    AFTER_ANNOUNCE,  /* it has said that it sleeps, and has armed nothing yet */
    BEFORE_ENTER,    /* its read is queued, and the kernel has not seen it */
    AFTER_SLEEP,     /* it is awake, and has not looked at its inbox */
    BEFORE_SEND,     /* a remote wake has not touched the registry */
    BEFORE_SIGNAL,   /* it is about to write to the eventfd */
    BEFORE_FETCH,    /* the loop asks for completions that the kernel has held back */
    MOMENTS
};

/* Runs `hook` once, on the next thread that gets there. */
void at_next(enum moment moment, void (*hook)(void));
bool has_run(enum moment moment);

/* Writes to any loop's eventfd. */
extern atomic_int signals;

/* If above 0, the allocation that brings it to 0 fails. */
extern atomic_int allocations_until_failure;

/* The linker sends the library's calls of NAME to __wrap_NAME. */
#define WRAP(type, name, ...)        \
    type __real_##name(__VA_ARGS__); \
    type __wrap_##name(__VA_ARGS__)

/* A task that counts its polls, and is done after `last_poll` of them unless that is 0. */
struct probe {
    park_waker waker;
    int last_poll;
    int polls;
    int drops;
};
void spawn_probe(struct probe *probe);

/* The same, and runs its first poll. */
void start_probe(struct probe *probe);

park_waker spawn(park_poll (*poll)(park_task *task, void *arg), void *arg);

/* Adds a task whose operation never completes, so that `target` sleeps in its ring if it has one.
 */
park_waker keep_io_in_flight(park_loop *target);

/* One iteration that does not sleep, or that sleeps until something happens. */
int step(void);
int step_when_woken(void);

/* A worker's body. */
void wake_by_pointer(void *waker);

/* Returns once a new thread has done so. */
void wake_remotely(park_waker waker);

int count_descriptors(void);

#endif
