/* When to spin, and for how long. All of it is policy: any answer from here is correct, as long as
 * every spin ends.
 *
 *     park_spin_begin(&spin, object, kind, deadline);
 *     while (!won && park_spin_again(&spin))
 *         won = look(object);
 *     park_spin_end(&spin, won);
 */
#ifndef PARK_LIB_SPIN_H
#define PARK_LIB_SPIN_H

#include <park/detail/compiler.h>

enum park_spin_kind {
    PARK_SPIN_FOR_LOCK,   /* its holder is probably running */
    PARK_SPIN_FOR_MUTEX,  /* the same, straight after the inline path of a mutex has failed */
    PARK_SPIN_FOR_SIGNAL, /* another thread may be about to answer */
    PARK_SPIN_FOR_GROUP,  /* the same, in a group that has a CPU for each, so all may spin */
    PARK_SPIN_FOR_CROWD,  /* for threads that may need this CPU, so it only yields */
    PARK_SPIN_FOR_STORE   /* for a store to leave another CPU's buffer */
};

enum park_spin_result {
    PARK_SPIN_WON,
    PARK_SPIN_LOST,     /* the time ran out */
    PARK_SPIN_HOPELESS, /* the same, as it usually does: the lock is held for long */
    PARK_SPIN_OUTRUN,   /* others keep the lock busy, and do better without this thread */
    PARK_SPIN_REFUSED   /* this process does not spin */
};

struct park_spin {
    const void *address;
    int64_t began;
    int64_t now;
    int64_t until; /* it pauses until then, and yields afterwards */
    int64_t gap;   /* before the next look */
    enum park_spin_kind kind;
    enum park_spin_result failure; /* the result if it is not won */
    uint8_t yields;                /* that are left */
    uint8_t races_lost;
    bool counted; /* it holds one of the address's places for spinners */
    bool in_full; /* it has its full length, so its outcome says whether that pays */
};

/* A yield can last a time slice of every other thread, and neither a timer, a signal nor a wake
 * cuts it short. So a spin yields only if it has no deadline. This is one that forbids just that.
 */
#define PARK_SPIN_NO_YIELD (INT64_MAX - 1)

void park_spin_begin(struct park_spin *spin, const void *address, enum park_spin_kind kind,
                     int64_t deadline);

/* Pauses and returns true if the caller should look again. */
bool park_spin_again(struct park_spin *spin);

/* The lock looked free, but the compare-and-swap failed. */
void park_spin_lost_race(struct park_spin *spin);

enum park_spin_result park_spin_end(struct park_spin *spin, bool won);

/* The calling thread has been queued for a mutex. */
void park_spin_note_sleep(void);

/* The calling thread has just woken a sleeper, whose answer will take longer than usual. */
void park_spin_note_wake(void);

/* How to wait for the rest of a group of `threads`. */
enum park_spin_kind park_spin_kind_for_group(uint32_t threads);

/* Whether a reader that has just met other readers should bias their lock. */
bool park_spin_should_bias(void);

/* The calling thread has met a writer, or is one. */
void park_spin_note_writer(void);

void park_spin_after_fork(void);

#endif
