/* Processes and threads of the hosted kernel, which the test's own thread directs.
 *
 * Unless a test asks for real time, the clock is made up, and each function here returns only when
 * every actor is idle, blocked or paused. Actors run one at a time, oldest first, and only while
 * the director waits for them. So a test chooses its one interleaving, and never sleeps. */
#ifndef KERNEL_RIG_H
#define KERNEL_RIG_H

#include "hosted/machine.h"
#include "workers.h"

/* After the body, every process is killed. Nothing may then be left: no waiter, no promise of a
 * CQE, and no object. */
#define RigTest(suite, name)           \
    static void suite##__##name(void); \
    Test(suite, name)                  \
    {                                  \
        rig_start();                   \
        suite##__##name();             \
        rig_finish();                  \
    }                                  \
    static void suite##__##name(void)

void rig_start(void);
void rig_finish(void);

/* Processes */

/* A size that is 0 gets a default. */
struct limits {
    uint32_t cq_entries;
    uint32_t caps;
    uint32_t threads;
    unsigned ceiling;
};

struct process {
    struct capos_process *core;
    struct cap_ring *ring;
    struct actor *main;
    uint32_t park, factory, control, timer, irq; /* its authorities */
    struct cap_cqe kept[512];                    /* read from the ring, and not yet claimed */
    unsigned kept_count;
};

/* Every test starts with this process, and its first thread. */
extern struct process *home;
extern struct actor *me;

struct process *new_process(struct limits limits);
#define NEW_PROCESS(...) new_process((struct limits){__VA_ARGS__})

/* Replaces `home` and `me`. */
#define MOVE_HOME(...) (home = NEW_PROCESS(__VA_ARGS__), me = home->main)

/* The first ends its threads, and the second also frees what it holds. */
void kill_process(struct process *process);
void destroy_process(struct process *process);

/* Copies a capability of `home`. */
int64_t grant(uint32_t cap, struct process *to, uint64_t rights, uint64_t badge);

/* Zeroed pages of the process's own, or those of a memory object that it holds. Each gets a new
 * address, which means something only to the kernel. */
uint32_t *map_private(struct process *process, size_t pages);
uint32_t *map_object(struct process *process, uint32_t memory, size_t first_page, size_t pages,
                     uint32_t **contents);
void map_private_at(struct process *process, void *address, size_t pages);
void unmap(struct process *process, void *address, size_t pages);

#define ADDRESS(pointer) ((uint64_t)(uintptr_t)(pointer))
#define PAGE_WORDS (CAP_PAGE_SIZE / 4)

/* Threads */

/* Where an actor can be paused, as if it had been preempted there. */
enum point {
    NOWHERE,
    AFTER_LOAD,   /* of a park word */
    BEFORE_SLEEP, /* in a queue, with no lock held */
    AFTER_SLEEP   /* unblocked, and yet to see why */
};

enum activity {
    IDLE,
    RUNNING, /* or waiting for its turn */
    BLOCKED,
    PAUSED,
    SPINNING, /* for a lock or a token that nobody is about to release */
    GONE
};

struct actor {
    struct process *process;
    struct capos_thread *thread;
    uint32_t id;
    struct cap_syscall call;
    unsigned yields;
    struct capos_thread *favourite; /* of its last yield */
    unsigned dispatches;            /* so far */
    bool in_dispatcher;
    uint64_t bits, frame; /* what the dispatcher was given */

    /* The rig's own. */
    void (*body)(struct actor *self);
    struct worker *worker;
    pthread_cond_t cue;
    enum activity activity;
    enum point pause_point;
    bool unblocked;
    uint64_t deadline;
    unsigned long last_try; /* see `progress` */
};

struct actor *new_actor(struct process *process);
void exit_actor(struct actor *actor);

/* Makes its generation stale. It exits once it has left its system call. */
void kill_actor(struct actor *actor);

void start_body(struct actor *actor, void (*body)(struct actor *self));
void start_syscall(struct actor *actor, struct cap_syscall call);

/* The result of its last call, which must have returned. */
int64_t finish(struct actor *actor);

enum activity activity_of(struct actor *actor);
#define is_blocked(actor) (activity_of(actor) == BLOCKED)

#define REGISTERS(number, ...) ((struct cap_syscall){number, {__VA_ARGS__}})
#define START(actor, ...) start_syscall(actor, REGISTERS(__VA_ARGS__))
#define SYS(actor, ...) (START(actor, __VA_ARGS__), finish(actor))
#define BLOCK(actor, ...) (START(actor, __VA_ARGS__), REQUIRE(is_blocked(actor)))
#define OUT(actor, index) ((actor)->call.argument[index])

/* A call by `me` that cannot block, made before any other actor gets to run. */
#define BARGE_IN(...) capos_hosted_syscall(me->thread, &REGISTERS(__VA_ARGS__))

/* It stops the next time that it gets there. */
void pause_at(struct actor *actor, enum point point);
void unpause(struct actor *actor);

/* A dispatcher that does as the test directs, up to a NotifReturn that succeeds. */
capos_hosted_dispatcher directed_dispatcher;

/* An unblock for no reason. */
void jostle(struct actor *actor);

/* Time and memory */

void advance(uint64_t ns);

/* From now on the port's own clock and sleep are used, and only finish() waits for an actor. */
void use_real_time(void);

/* How often the core has asked the port for memory. */
extern atomic_long allocations;

/* For world.c */

void finish_actors_of(const struct process *process);

/* Gives turns until no actor can run. */
void settle(void);

#endif
