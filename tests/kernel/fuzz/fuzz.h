/* A port of the core in which threads are coroutines and time is made up, so that the fuzzer's
 * input decides everything, the interleaving too. */
#ifndef FUZZ_FUZZ_H
#define FUZZ_FUZZ_H

#include "core/dispatch.h"
#include "core/irq.h"
#include "core/memory.h"
#include "core/method.h"
#include "core/thread.h"

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define CHECK(condition) ((condition) ? (void)0 : capos_port_panic("false: " #condition))

/* All is small, so that a short input can exhaust it. */
enum {
    PROCESSES = 2,
    THREADS = 6, /* the last two are the second process's */
    THREAD_LIMIT = 4,
    SQ_ENTRIES = 4,
    CQ_ENTRIES = 4,
    CAP_LIMIT = 16,
    LINES = 2,
    RESULT_METHOD = 0x22, /* of this port, on a Timer */

    /* Region i is at (i + 1) * CAP_PAGE_SIZE. The last two are aliases of one memory object. */
    REGIONS = 3,
    REGION_BYTES = 64
};

struct process {
    struct capos_process core;
    struct capos_cap_slot caps[CAP_LIMIT];
    struct capos_thread_slot slots[THREAD_LIMIT];
    struct cap_ring *ring;
    bool mapped[REGIONS];
    unsigned char own_bytes[REGION_BYTES];
    uint32_t forfeited;
    bool scribbled; /* the input has stored to the ring at will */
};

struct thread {
    struct capos_thread core;
    struct capos_cpu cpu;
    struct process *process;
    bool attached;
    uint32_t id; /* the last that it had */

    void (*job)(struct thread *self); /* null while it is in user mode */
    struct cap_syscall call;
    bool asleep;
    bool permit;
    uint64_t deadline;
    unsigned port_priority;
    bool polling; /* the job is a timer interrupt */

    /* The SQE that it has consumed, until its CQE is posted or forfeited. */
    const struct capos_promise *promise;
    struct cap_sqe sqe;
};

struct machine {
    struct process *processes[PROCESSES];
    struct capos_memory *shared;
    uint64_t now;
    long allocations;
    bool memory_is_short;
    bool unmasked[LINES];
};

extern struct machine machine;
extern struct thread threads[THREADS];

/* Null outside a job. */
extern struct thread *current;

/* Runs a thread's job until it ends, sleeps, spins or yields, or for so many atomic operations. */
void run_thread(struct thread *thread, unsigned steps);
bool is_runnable(const struct thread *thread);
void switch_out(void);

/* Runs all threads until each is asleep or in user mode. */
void run_to_rest(void);

/* Null if the range is not mapped. */
unsigned char *user_bytes(struct process *process, uint64_t address, size_t size);

/* The first holds between any two steps, and the second when no thread can run. */
void check_ledgers(void);
void check_at_rest(void);

#endif
