/* Every way to block in libpark behind one interface, for the promises that they all share. */
#ifndef UNIT_WAITS_H
#define UNIT_WAITS_H

#include "workers.h"

/* What a thread waits on. */
struct subject {
    union {
        park_barrier barrier;
        park_cond cond;
        park_event event;
        park_group group;
        park_mutex mutex;
        park_notification notification;
        park_once once;
        park_raw_mutex raw;
        park_recursive_mutex recursive;
        park_rwmutex rw;
        park_sem sem;
        park_seqlock seqlock;
        _Atomic uint32_t gate;
    };
    park_mutex guard; /* of `ready`, for the condition variable */
    bool ready;
};

enum trait {
    TIMED = 1,      /* it has `wait_timed` */
    IN_LOT = 2,     /* its waiters show in park_stat */
    RELAYS = 4,     /* after one release, any number of waiters get through if each calls `leave` */
    EXCLUSIVE = 8,  /* one thread at a time is between `wait` and `leave` */
    OWN_HOLD = 16,  /* the release needs no thread but the one that called `block` */
    FAIR = 32,      /* no waiter starves */
    ANY_SENDER = 64 /* it blocks when zero, and any thread may release it */
};

struct wait_kind {
    const char *name;
    unsigned traits;
    void (*block)(struct subject *);   /* makes waits on a zeroed subject block; may be null */
    void (*release)(struct subject *); /* on the thread that called `block` */
    void (*wait)(struct subject *);    /* null if the timed form is the only one */
    park_status (*wait_timed)(struct subject *, park_deadline, park_flags);
    void (*leave)(struct subject *); /* after a wait that succeeded; may be null */
    size_t word_size;                /* of the state word, which starts the subject */
    uint64_t busy_bits;              /* of that word: clear when nobody holds or waits */
};

enum {
    WAIT_KINDS = 21
};
extern const struct wait_kind wait_kinds[WAIT_KINDS];

const struct wait_kind *wait_named(const char *name);

/* Calls `check` for each kind that has all these traits, and names it in any failure. */
void for_each_wait(unsigned traits, void (*check)(const struct wait_kind *kind));

/* Zeroes the subject and blocks it. */
void block(const struct wait_kind *kind, struct subject *subject);

/* Wait, and leave if that succeeded. */
void pass(const struct wait_kind *kind, struct subject *subject);
park_status pass_timed(const struct wait_kind *kind, struct subject *subject,
                       park_deadline deadline, park_flags flags);

void require_idle(const struct wait_kind *kind, const struct subject *subject);

/* One thread's pass, which make_attempt takes as `arg`. It is untimed unless `timed` is set. */
struct attempt {
    const struct wait_kind *kind;
    struct subject *subject;
    bool timed;
    park_deadline deadline;
    park_flags flags;
    park_status status;
    struct worker *worker;
};
void make_attempt(void *arg);

/* Runs `body(attempt)`, which calls make_attempt, on a new thread, and waits until it is queued. */
void start_attempt(struct attempt *attempt, void (*body)(void *attempt));

/* Releases the subject, joins the thread, and requires that its wait succeeded. */
void finish_attempt(struct attempt *attempt);

/* Blocks a thread in this kind of wait, and lets it through. */
void sleep_and_wake(const struct wait_kind *kind);

#define RWMUTEX_BIASED (UINTPTR_MAX - UINTPTR_MAX / 2)
bool is_biased(const park_rwmutex *rw);

/* Overlaps read locks until the lock is biased, and leaves it unlocked. No writer may be about. */
void make_biased(park_rwmutex *rw);

/* For park_wait_if. */
bool always(void *unused);

/* A worker's body: parks on the address with park_wait_if until it is unparked. */
void park_on_address(void *address);

#endif
