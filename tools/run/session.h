/* The memory that park-run shares with every process that it observes. The processes write and
 * park-run reads, so what was recorded outlives a crash, an exec or a SIGKILL. A process can die at
 * any instruction, so nothing in here is guarded by a lock.
 *
 * Only park-run and the recorder that was built with it know this layout. A record is named by its
 * index, and 0 names none. */
#ifndef PARK_RUN_SESSION_H
#define PARK_RUN_SESSION_H

#include "ledger.h"
#include "observer.h"
#include "unwrapped.h"

/* The variable holds "PATH NAME": where to open the memory, and the name that it must have.
 * Each process that maps it holds a read lock on the file, which lasts as long as the mapping. */
#define SESSION_VARIABLE "PARK_RUN_SESSION"

enum {
    MAX_PROCESSES = 16384,
    MAX_THREADS = 8192, /* alive at one time */
    MAX_MODULES = 8192,
    MAX_STACKS = 32768,
    MAX_THREAD_NAMES = 16384,
    MAX_MEMBERS = 1024,
    MAX_HOLDS = 64,
    MAX_NESTINGS = 65536,
    MAX_NESTED = 12,

    MAX_FRAMES = 48,
    CACHE_SETS = 32,
    CACHE_WAYS = 8,

    WAIT_JOIN = 100 /* beside enum park_wait_kind; the "lock" is a pthread_t */
};

struct process {
    int32_t pid;
    bool lends_locks;  /* one of its threads has released a lock that another took */
    bool lost_threads; /* some of its threads got no record, so their holds are not known */
    char name[58];
};

/* The records with a `key` are found by it, and never change what it was computed from. */
struct module {
    uint64_t key;
    uint64_t bias;
    int64_t size; /* these two tell whether the file is still the one that was loaded */
    int64_t modified_ns;
    char path[992];
};

struct stack {
    uint64_t key;
    uint32_t depth;
    bool cut;
    uint64_t returns[MAX_FRAMES];
    uint32_t places[MAX_FRAMES]; /* where each return address lay, from the recorder's frame */
    uint16_t modules[MAX_FRAMES];
};

struct thread_name {
    uint32_t process;
    int32_t tid;
    char text[16];
};

/* How a thread came by a lock that it holds. Only for --warn and --lock-order. */
struct taking {
    uint64_t lock;
    uint32_t serial; /* tells it from the thread's other takings */
    uint32_t stamp;  /* tells the lock from others at that address; 0 if it is in no order */
    uint32_t stack;
    uint16_t lock_module;
    uint16_t kind;
};

/* A thread was ready to wait for one lock, for any time, while it held these others. */
struct nesting {
    uint64_t key;
    uint32_t process;
    int32_t tid;
    uint32_t count; /* stored last */
    struct taking taken;
    struct taking held[MAX_NESTED];
};

/* For --warn: an unlock that ended a long hold, as one of the lock's waiters met it. */
struct long_hold {
    uint32_t sequence; /* of that wait; stored last */
    int32_t tid;
    uint32_t stack;
    int64_t waited_ns;
};

struct cached_stack {
    uintptr_t base;
    uint32_t stack;
};

/* thread.owner
 *
 *   0            free
 *   THREAD_BUSY  being filled in or cleared, by whoever swapped this in
 *   a thread id  only that thread writes the record, but for `holds`, `long_hold` and the
 *                tally's blame
 */
enum {
    THREAD_BUSY = -1
};

struct thread {
    _Alignas(64) int32_t owner;
    int32_t pid;
    uint32_t process;
    uint64_t handle; /* its pthread_t */

    /* Odd during a wait, and never reset. So a reader that finds the same odd value before and
     * after has read the fields of one wait. */
    uint32_t sequence;
    uint32_t kind;
    uint32_t stack; /* if 0, `unwound` has it, unless its depth is 0 */
    uint32_t lock_module;
    uint64_t lock;
    bool timed;
    struct tally tally;
    struct long_hold long_hold;

    uint32_t holds_end;
    uint32_t holds_lost;       /* locks that it holds beyond those in `holds` */
    uint64_t holds[MAX_HOLDS]; /* 0, or an address with HOLD_SHARED; any thread may clear one */
    uint32_t last_serial;
    struct taking takings[MAX_HOLDS];

    struct stack unwound;
    struct cached_stack cache[CACHE_SETS][CACHE_WAYS];
};

enum {
    HOLD_SHARED = 1
};

struct session {
    uint64_t size; /* of this struct */
    uint64_t pid_namespace;
    int64_t began;
    int64_t warn_ns;
    bool profile;
    bool deadlock;
    bool lock_order;
    char command[4096]; /* as many words as fit, each with its null byte */
    uint32_t command_size;

    /* Atomic. Each count is the highest index given out, and racing threads may overshoot. */
    _Alignas(64) uint32_t process_count;
    uint32_t thread_count;
    uint32_t module_count;
    uint32_t stack_count;
    uint32_t nesting_count;
    uint32_t thread_name_count;
    uint32_t programs_attached;
    uint32_t threads_lost;
    _Alignas(64) uint64_t waits_lost;
    uint64_t nestings_lost;
    uint64_t nestings_too_deep;
    _Alignas(64) uint32_t last_stamp;

    /* Atomic. The ids of live processes, whether they have waited or not. park-run frees a cell. */
    _Alignas(64) int32_t members[MAX_MEMBERS];

    /* Atomic. For each thread, a hash of the last lock that it waited for. */
    uint16_t lock_tags[MAX_THREADS];

    _Alignas(64) uint32_t module_index[2 * MAX_MODULES];
    uint32_t stack_index[2 * MAX_STACKS];
    uint32_t row_index[2 * MAX_ROWS];
    uint32_t nesting_index[2 * MAX_NESTINGS];

    struct process processes[MAX_PROCESSES];
    struct module modules[MAX_MODULES];
    struct stack stacks[MAX_STACKS];
    struct nesting nestings[MAX_NESTINGS];
    struct thread_name thread_names[MAX_THREAD_NAMES];
    struct ledger ledger;
    struct thread threads[MAX_THREADS];
};

/* Frees the record of a thread that is gone or going, unless another has done so. */
void thread_retire(struct session *session, struct thread *thread, int32_t tid);

#endif
