#include "ring.h"

#include "sanitizer.h"
#include "system.h"

#include <errno.h>
#include <park/detail/atomic.h>

enum {
    COMPLETIONS_PER_ENTRY = 8, /* an overflow loses nothing, but ends a multishot operation */
    NEEDED_FEATURES = IORING_FEAT_NODROP | IORING_FEAT_EXT_ARG, /* Linux 5.11 */

    /* Linux 6.1: completions wait until the loop asks, and interrupt no task. */
    QUIET_FLAGS = IORING_SETUP_SINGLE_ISSUER | IORING_SETUP_DEFER_TASKRUN |
                  IORING_SETUP_TASKRUN_FLAG | IORING_SETUP_SUBMIT_ALL,

    FEATURE_NO_IOWAIT = 1 << 17, /* Linux 6.15 */
    ENTER_NO_IOWAIT = 1 << 7,

    EXIT_PAUSES = 25,
    EXIT_PAUSE_NS = 10000000
};

#define NS_PER_SECOND INT64_C(1000000000)

/* liburing maps and unmaps out of ThreadSanitizer's sight. This shows it that a ring at an old
 * one's address comes after that one. */
static unsigned rings_closed;

void park_ring_exit(struct park_ring *ring)
{
    park_sanitizer_release(&rings_closed);
    PARK_FETCH_ADD(&rings_closed, 1, PARK_RELEASE);
    io_uring_queue_exit(&ring->uring);
}

/* The kernel dismantles a closed ring in the background, and on the way interrupts the thread that
 * used it as a signal would. It releases the ring's registered files after that, so the end of a
 * pipe among them tells when the thread is safe. A forked child can keep the ring open for good. */
void park_ring_exit_and_wait(struct park_ring *ring)
{
    int ends[2];
    if (!park_system_pipe(ends)) {
        park_ring_exit(ring);
        return;
    }
    io_uring_unregister_files(&ring->uring);
    io_uring_register_files(&ring->uring, &ends[1], 1);
    park_system_close(ends[1]);
    park_ring_exit(ring);
    for (int pause = 0; pause < EXIT_PAUSES && !park_system_poll(ends[0], EXIT_PAUSE_NS); pause++)
        continue;
    park_system_close(ends[0]);
}

static int set_up(struct io_uring *uring, unsigned entries, unsigned flags)
{
    struct io_uring_params params = {
        .flags = flags | IORING_SETUP_CQSIZE | IORING_SETUP_CLAMP,
        .cq_entries = entries * COMPLETIONS_PER_ENTRY,
    };
    int error = io_uring_queue_init_params(entries, uring, &params);
    (void)PARK_LOAD(&rings_closed, PARK_ACQUIRE);
    park_sanitizer_acquire(&rings_closed);
    return error;
}

void park_ring_init(struct park_ring *ring, unsigned entries)
{
    int error = set_up(&ring->uring, entries, QUIET_FLAGS);
    if (error == -EINVAL)
        error = set_up(&ring->uring, entries, 0);
    if (error == 0) {
        /* A sandbox may allow the setup and refuse io_uring_enter. */
        bool recent = (ring->uring.features & NEEDED_FEATURES) == NEEDED_FEATURES;
        error = recent ? io_uring_get_events(&ring->uring) : -ENOSYS;
        if (error < 0)
            park_ring_exit(ring);
    }
    ring->refusal = error < 0 ? error : 0;
}

static int lasting_error(int result)
{
    bool passing = result >= 0 || result == -EINTR || result == -ETIME || result == -EAGAIN ||
                   result == -EBUSY || result == -ECANCELED;
    return passing ? 0 : result;
}

int park_ring_reserve(struct park_ring *ring, unsigned count)
{
    if (io_uring_sq_space_left(&ring->uring) >= count)
        return 0;
    int error = lasting_error(io_uring_submit(&ring->uring));
    if (error == 0 && io_uring_sq_space_left(&ring->uring) < count)
        return -EAGAIN;
    return error;
}

/* A signal that came while no read was armed is still in the count, and ends this one at once. */
static bool arm(struct park_ring *ring)
{
    if (!ring->armed && park_ring_reserve(ring, 1) == 0) {
        struct io_uring_sqe *entry = io_uring_get_sqe(&ring->uring);
        io_uring_prep_read(entry, ring->eventfd, &ring->count, sizeof ring->count, 0);
        entry->user_data = PARK_RING_WAKE;
        ring->armed = true;
    }
    return ring->armed;
}

int park_ring_note_wake(struct park_ring *ring, int result)
{
    ring->armed = false;
    return lasting_error(result);
}

/* Hands over the queued entries as io_uring_submit does, and returns how many the kernel has not
 * seen. It reads them only inside io_uring_enter, so no barrier is needed. */
static unsigned publish_entries(struct io_uring *uring)
{
    uring->sq.sqe_head = uring->sq.sqe_tail;
    *uring->sq.ktail = uring->sq.sqe_tail;
    return io_uring_sq_ready(uring);
}

/* With a read always armed, an idle loop would count as waiting for a disk. liburing 2.3 has no
 * way to pass the flag that prevents it. */
static int sleep_in_ring(struct park_ring *ring, int64_t span)
{
    struct io_uring *uring = &ring->uring;
    struct __kernel_timespec timeout = {span / NS_PER_SECOND, span % NS_PER_SECOND};
    struct io_uring_getevents_arg arg = {.ts = span == INT64_MAX ? 0 : (uintptr_t)&timeout};
    unsigned flags = IORING_ENTER_GETEVENTS | IORING_ENTER_EXT_ARG |
                     (uring->features & FEATURE_NO_IOWAIT ? ENTER_NO_IOWAIT : 0);
    return io_uring_enter2((unsigned)uring->ring_fd, publish_entries(uring), 1, flags, (void *)&arg,
                           sizeof arg);
}

int park_ring_turn(struct park_ring *ring, int64_t span, bool expects_io)
{
    /* With nothing to submit and nothing to fetch, liburing makes no system call. */
    if (span == PARK_NO_SLEEP)
        return ring->refusal != 0 ? 0 : lasting_error(io_uring_submit(&ring->uring));
    /* A wake through the ring takes a microsecond longer, which only I/O is worth. */
    if (!expects_io && !ring->armed)
        return lasting_error(park_system_await(ring->eventfd, span));
    return lasting_error(arm(ring) ? sleep_in_ring(ring, span) : io_uring_submit(&ring->uring));
}

bool park_ring_holds_back(const struct park_ring *ring)
{
    return PARK_LOAD(ring->uring.sq.kflags, PARK_RELAXED) &
           (IORING_SQ_TASKRUN | IORING_SQ_CQ_OVERFLOW);
}

int park_ring_fetch(struct park_ring *ring)
{
    return lasting_error(io_uring_get_events(&ring->uring));
}
