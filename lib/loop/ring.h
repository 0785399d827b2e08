/* Where a loop sleeps: in an io_uring that has a read of its eventfd armed, or, with no I/O in
 * flight, on the eventfd itself. */
#ifndef PARK_LOOP_RING_H
#define PARK_LOOP_RING_H

#include <liburing.h>
#include <park/detail/compiler.h>

/* The length of a sleep is in nanoseconds, and INT64_MAX is no limit. */
#define PARK_NO_SLEEP 0

/* The user_data of the read of the eventfd. No operation has it, since its number is not 0. */
#define PARK_RING_WAKE (UINT64_C(1) << 32)

struct park_ring {
    struct io_uring uring;
    int refusal; /* why there is no io_uring, or 0 */
    int eventfd;
    bool armed; /* the kernel may write to `count` */
    uint64_t count;
};

/* Sets `refusal` if io_uring cannot be used. */
void park_ring_init(struct park_ring *ring, unsigned entries);

/* For a ring that was not refused. */
void park_ring_exit(struct park_ring *ring);

/* The same, and waits a quarter of a second at most for the kernel to let go of the thread. */
void park_ring_exit_and_wait(struct park_ring *ring);

/* Makes room for `count` entries, by submitting if need be. Returns 0 or an error. */
int park_ring_reserve(struct park_ring *ring, unsigned count);

/* Submits, and sleeps until a completion, a signal of the eventfd, or the end of `span`. It may
 * return early. Returns 0, or an error that will not go away. */
int park_ring_turn(struct park_ring *ring, int64_t span, bool expects_io);

/* Whether the kernel has finished work whose completions are not in the queue yet. */
bool park_ring_holds_back(const struct park_ring *ring);

/* Asks for more of those, and submits nothing. Returns as above. */
int park_ring_fetch(struct park_ring *ring);

/* Takes in the completion that has PARK_RING_WAKE. Returns as above. */
int park_ring_note_wake(struct park_ring *ring, int result);

#endif
