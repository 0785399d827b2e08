/* When to spin, and for how long. All of it is policy: any answer from here is correct, as long as
 * every spin ends. It uses no clock, no system call and nothing thread-local.
 *
 *     park_spin_begin(&spin, object, kind);
 *     while (!won && park_spin_again(&spin))
 *         won = look(object);
 *     park_spin_end(&spin, won);
 */
#ifndef PARK_LIB_POLICY_SPIN_H
#define PARK_LIB_POLICY_SPIN_H

#include <park/detail/compiler.h>

enum park_spin_kind {
    PARK_SPIN_FOR_LOCK,   /* its holder is probably running */
    PARK_SPIN_FOR_SIGNAL, /* another thread may be about to answer */
    PARK_SPIN_FOR_GROUP,  /* the same, on a word of its own and for one cause, so all may spin */
    PARK_SPIN_FOR_STEP,   /* another thread is in a short step of libpark's own */
    PARK_SPIN_FOR_STORE   /* a store has to leave another CPU's buffer */
};

struct park_spin {
    const void *address;
    enum park_spin_kind kind;
    unsigned spent; /* these five are in pauses */
    unsigned budget;
    unsigned gap;
    unsigned crowd_gap;
    unsigned looked_at;
    unsigned races_lost;
    bool asked;    /* for more than the brief spin */
    bool extended; /* and got it, so its outcome says whether that pays */
};

/* `address` is only a key. */
void park_spin_begin(struct park_spin *spin, const void *address, enum park_spin_kind kind);

/* Pauses and returns true if the caller should look again. */
bool park_spin_again(struct park_spin *spin);

/* The lock looked free, but the compare-and-swap failed. The native mutexes gain nothing by it. */
void park_spin_lost_race(struct park_spin *spin);

/* The lock changes hands too fast to sleep on, and the caller has lately had it `streak` times
 * between two waits. It leaves the lock to its holder for a time in proportion, so that the data
 * moves seldom, and yet a thread that locks only now and then is not kept waiting. */
void park_spin_stand_aside(struct park_spin *spin, unsigned streak);

/* An estimate of a streak or a crowd, which follows a rise at once and otherwise halves. */
unsigned park_spin_follow(unsigned before, unsigned latest);

/* For a word that about `crowd` threads are after: whether to look at it in this turn of the spin.
 * The looks are spaced so that its cache line keeps up with them all, and the spin lasts longer. */
bool park_spin_may_look(struct park_spin *spin, unsigned crowd);

/* Returns `won`. */
bool park_spin_end(struct park_spin *spin, bool won);

/* How many functions the combiners of a mutex have lately found in a pass, or 0 if at most one. */
unsigned park_spin_crowd(const void *address);
void park_spin_note_batch(const void *address, unsigned served);

/* Whether a newcomer behind so many should rely on the wake that is in flight. */
bool park_spin_is_long_queue(unsigned length);

/* Whether a reader should bias a lock, having met other readers and no writer `streak` times. */
bool park_spin_should_bias(unsigned streak, unsigned slots_in_use);

void park_spin_after_fork(void);

#endif
