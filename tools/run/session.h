/* The memory that park-run shares with every process that it observes. The processes write and
 * park-run reads, so what was recorded outlives a crash, an exec or a SIGKILL. A process can die at
 * any instruction, so nothing in here is guarded by a lock.
 *
 * Only park-run and the recorder that was built with it know this layout. A record is named by its
 * index, and 0 names none. */
#ifndef PARK_RUN_SESSION_H
#define PARK_RUN_SESSION_H

#include "observer.h"

#include <time.h>

/* The variable holds "PATH NAME": where to open the memory, and the name that it must have. */
#define SESSION_VARIABLE "PARK_RUN_SESSION"

enum {
    MAX_PROCESSES = 16384,
    MAX_THREADS = 8192, /* alive at one time */
    MAX_MODULES = 8192,
    MAX_STACKS = 16384,
    MAX_ROWS = 65536,
    MAX_NAMED_ROWS = MAX_ROWS / 8 * 7, /* after these, a row stands for all locks at a stack */
    MAX_THREAD_NAMES = 16384,
    MAX_HOLDS = 64,

    MAX_FRAMES = 48,
    PROFILE_FRAMES = 20,
    CACHE_SETS = 32,
    CACHE_WAYS = 8,

    /* Waits of different lengths go to different pools, so short ones cannot crowd out the rest. */
    EVENT_POOLS = 4,
    POOL_EVENTS = 32768,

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

struct totals {
    uint64_t waits;
    uint64_t total_ns;
    uint64_t worst_ns;
};

/* The waits of one process for one lock with one stack. */
struct row {
    uint64_t key;
    uint64_t lock;
    uint32_t process;
    uint32_t stack;
    uint32_t lock_module;
    uint32_t kind;
    struct totals totals; /* atomic */
};

struct event {
    int64_t began;
    int64_t ended;
    int32_t tid;
    uint32_t row; /* stored last */
};

struct thread_name {
    uint32_t process;
    int32_t tid;
    char text[16];
};

/* What a thread has not yet added to the rows. A wait ends with the lock held, so all that happens
 * then is a store to `ended`, and the sums are made when the next wait begins. Waits in a row at
 * one place add up in `run`, which no other CPU touches. */
struct tally {
    int64_t began;
    int64_t ended; /* 0 until then */
    uint32_t row;  /* of that wait; 0 once it is counted */
    uint32_t run_row;
    struct totals run;
};

struct cached_stack {
    uintptr_t base;
    uint32_t stack;
};

/* thread.owner
 *
 *   0            free
 *   THREAD_BUSY  being filled in or cleared, by whoever swapped this in
 *   a thread id  only that thread writes the record, but for `holds`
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

    uint32_t holds_end;
    uint32_t holds_lost;       /* locks that it holds beyond those in `holds` */
    uint64_t holds[MAX_HOLDS]; /* 0, or an address with HOLD_SHARED; any thread may clear one */

    struct stack unwound;
    struct cached_stack cache[CACHE_SETS][CACHE_WAYS];
};

enum {
    HOLD_SHARED = 1
};

struct session {
    uint64_t size; /* of this struct */
    uint64_t pid_namespace;
    bool profile;
    bool trace;
    bool deadlock;

    /* Atomic. Each count is the highest index given out, and racing threads may overshoot. */
    _Alignas(64) uint32_t process_count;
    uint32_t thread_count;
    uint32_t module_count;
    uint32_t stack_count;
    uint32_t row_count;
    uint32_t thread_name_count;
    uint32_t programs_attached;
    uint32_t threads_lost;
    _Alignas(64) uint64_t waits_lost;
    _Alignas(64) uint32_t event_counts[EVENT_POOLS];

    _Alignas(64) uint32_t module_index[2 * MAX_MODULES];
    uint32_t stack_index[2 * MAX_STACKS];
    uint32_t row_index[2 * MAX_ROWS];

    struct process processes[MAX_PROCESSES];
    struct module modules[MAX_MODULES];
    struct stack stacks[MAX_STACKS];
    struct row rows[MAX_ROWS];
    struct thread_name thread_names[MAX_THREAD_NAMES];
    struct event events[EVENT_POOLS][POOL_EVENTS];
    struct thread threads[MAX_THREADS];
};

static inline int64_t to_ns(struct timespec time)
{
    return (int64_t)time.tv_sec * 1000000000 + time.tv_nsec;
}

static inline int64_t session_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return to_ns(now);
}

/* Returns a new index below `capacity`, or 0. */
static inline uint32_t session_take(uint32_t *count, uint32_t capacity)
{
    if (PARK_LOAD(count, PARK_RELAXED) >= capacity - 1)
        return 0;
    uint32_t index = PARK_FETCH_ADD(count, 1, PARK_RELAXED) + 1;
    return index < capacity ? index : 0;
}

/* One past the last index that was given out. */
static inline uint32_t session_end(const uint32_t *count, uint32_t capacity)
{
    uint32_t last = PARK_LOAD(count, PARK_RELAXED);
    return last < capacity ? last + 1 : capacity;
}

static inline void totals_add(struct totals *sum, struct totals part)
{
    sum->waits += part.waits;
    sum->total_ns += part.total_ns;
    if (part.worst_ns > sum->worst_ns)
        sum->worst_ns = part.worst_ns;
}

/* Counts the tally's wait, which has ended, if it is not counted yet. */
void tally_settle(struct session *session, struct tally *tally, int32_t tid);

/* Adds all that is left to the rows. A wait that has not ended counts until `now`. */
void tally_close(struct session *session, struct tally *tally, int32_t tid, int64_t now);

/* Frees the record of a thread that is gone or going, unless another has done so. */
void thread_retire(struct session *session, struct thread *thread, int32_t tid);

#endif
