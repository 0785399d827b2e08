/* park_loop: a single-threaded event loop on io_uring, whose tasks any thread can wake.
 *
 * Link with `pkg-config libpark-loop`. A task is a function that the loop polls until it says that
 * it is done. It must not block. It keeps its state behind `arg`, and returns PARK_TASK_PENDING
 * when it cannot go on:
 *
 *     static park_poll take_a_permit(park_task *task, void *sem)
 *     {
 *         if (park_task_wait_sem(task, sem, PARK_FOREVER) == PARK_AGAIN)
 *             return PARK_TASK_PENDING;
 *         return PARK_TASK_DONE;
 *     }
 *
 * Each poll says anew what the task waits for. A timer or a wait that a poll does not ask for again
 * is cancelled when that poll returns. A task may be polled for no reason.
 *
 * A loop belongs to the thread that created it. park_waker_wake is for any thread; any other call
 * is for the owner, and those named park_loop_ abort elsewhere. None is a cancellation point.
 * Errors are negative errno values. */
#ifndef PARK_LOOP_H
#define PARK_LOOP_H

#include <park/async.h>

PARK_BEGIN_DECLS

struct io_uring;
struct io_uring_sqe;

typedef struct park_loop park_loop;

/* Flags for park_loop_create. With neither, a loop does without io_uring if that is refused. */
#define PARK_LOOP_NEED_URING 1U
#define PARK_LOOP_NO_URING 2U

/* A loop that other threads flood with wakes may collect them for 50 us at a time, where that
 * doubles its throughput. This flag forbids it. */
#define PARK_LOOP_NO_NAP 4U

/* Some milliseconds after a ring is closed, Linux interrupts the thread that used it, and a call
 * such as epoll_wait fails with EINTR. park_loop_destroy waits until that is over, which takes tens
 * of milliseconds. With this flag it does not. */
#define PARK_LOOP_QUICK_DESTROY 8U

/* Creates a loop, or stores null and returns an error. `entries` is the size of the submission
 * queue, at most 32,768, or 0 for 256; it does not limit the operations in flight.
 *
 *     -EINVAL  too many entries, or flags that are unknown or contradict each other
 *     -EMFILE  no descriptor is left, or the process has 4,096 loops already
 *     -ENOMEM  no memory
 *
 * With PARK_LOOP_NEED_URING it can also be the error that refused io_uring. */
PARK_API PARK_MUST_CHECK int park_loop_create(park_loop **loop, unsigned entries, unsigned flags);

/* Cancels every task, waits until the kernel has finished with their I/O, drops them, and frees the
 * loop. It does not wait for threads that are waking it. Does nothing if `loop` is null, and aborts
 * if called from one of the loop's own callbacks. */
PARK_API void park_loop_destroy(park_loop *loop);

/* Polls tasks until none is left, or until a stop. Returns how many are left, or an error: -ECHILD
 * in a forked child, where a loop can only be destroyed.
 *
 * Tasks that are left give up their places in libpark's queues until the next run, so that no
 * thread waits for a loop that has stopped. */
PARK_API int park_loop_run(park_loop *loop);

/* One iteration: if no task is ready, sleeps until something happens or until `deadline`, and then
 * polls each ready task once. Returns as park_loop_run does, and at once if there is no task. Tasks
 * keep their places in queues, so the next iteration must follow soon. */
PARK_API int park_loop_run_once(park_loop *loop, park_deadline deadline);

/* Ends the current run, or else the next one, after one iteration that does not sleep. */
PARK_API void park_loop_stop(park_loop *loop);

/* Names a task. It is a plain value: copy it to any thread, keep it for any time, and never free
 * it. All zero names no task. */
typedef struct park_waker {
    uint64_t loop;
    uint64_t task;
} park_waker;

/* Has the task polled again, and that poll sees what the caller wrote before. Several wakes may
 * lead to one poll. Does nothing if the task has ended or its loop is gone.
 *
 * It never blocks, allocates or changes errno, but is not for signal handlers. On the loop's own
 * thread it uses no lock, atomic operation, fence or system call. */
PARK_API void park_waker_wake(park_waker waker);

/* The same for a caller on the thread that owns `loop`, which this one call does not check. If the
 * waker is that loop's, it reads no thread-local storage either. */
PARK_API void park_loop_wake(park_loop *loop, park_waker waker);

/* A waker that stops the loop, for other threads. */
PARK_API park_waker park_loop_stopper(park_loop *loop);

/* A task during one poll. The pointer is valid until that poll returns. */
typedef struct park_task park_task;

typedef enum park_poll {
    PARK_TASK_PENDING = 0,
    PARK_TASK_DONE = 1
} park_poll;

/* Adds a task, which is ready for its first poll, and stores its waker unless `waker` is null.
 *
 * `drop(arg)`, unless null, runs once when the task is done or cancelled and the kernel has
 * finished with its I/O. Free buffers there and not in `poll`, and unlock what the task holds.
 * After an error neither function runs: -ENOMEM, -ECHILD in a forked child, or -ECANCELED while the
 * loop is being destroyed. */
PARK_API PARK_MUST_CHECK int park_loop_spawn(park_loop *loop,
                                             park_poll (*poll)(park_task *task, void *arg),
                                             void (*drop)(void *arg), void *arg, park_waker *waker);

/* Ends a task without another poll, and cancels its waits, timers and I/O. `drop` runs later, from
 * the loop, but what the task waited for may be freed at once. A task may cancel itself. Returns
 * false if the waker names no live task of this loop. */
PARK_API bool park_loop_cancel(park_loop *loop, park_waker task);

PARK_API park_loop *park_task_loop(const park_task *task);
PARK_API park_waker park_task_waker(const park_task *task);

/* Has the task polled again after the others that are ready. Returns PARK_TASK_PENDING. */
PARK_API park_poll park_task_yield(park_task *task);

/* Returns true if `deadline` has passed. Otherwise the task is polled again by then. */
PARK_API PARK_MUST_CHECK bool park_task_sleep_until(park_task *task, park_deadline deadline);

/* Wait for an object that threads, and tasks of any loop, use too. PARK_OK and PARK_TIMEOUT mean
 * what they do for a thread. PARK_AGAIN means that the task is in the object's queue: return
 * PARK_TASK_PENDING, and make the same call in the next poll. The object must stay alive until the
 * wait has ended or been cancelled. `*bits` is 0 unless the result is PARK_OK.
 *
 * Release with the ordinary calls, such as park_mutex_unlock. A task may hold a mutex across polls,
 * and may be handed a lock, a permit or a wake between polls. So the loop's thread must never block
 * on an object that its tasks wait for, nor wait for a thread that does. */
PARK_API PARK_MUST_CHECK park_status park_task_lock(park_task *task, park_mutex *mutex,
                                                    park_deadline deadline);
PARK_API PARK_MUST_CHECK park_status park_task_wait_event(park_task *task, park_event *event,
                                                          park_deadline deadline);
PARK_API PARK_MUST_CHECK park_status park_task_wait_sem(park_task *task, park_sem *sem,
                                                        park_deadline deadline);
PARK_API PARK_MUST_CHECK park_status park_task_wait_notification(park_task *task,
                                                                 park_notification *notification,
                                                                 uint64_t *bits,
                                                                 park_deadline deadline);

typedef struct park_winner {
    size_t index;  /* in `sources` */
    uint64_t bits; /* taken from a notification, or 0 */
} park_winner;

/* Waits for the first of several. On PARK_OK exactly one has succeeded, *winner names it, and
 * nothing was taken from the others. Of those available together, the lowest index wins. */
PARK_API PARK_MUST_CHECK park_status park_task_wait_any(park_task *task, const park_source *sources,
                                                        size_t count, park_deadline deadline,
                                                        park_winner *winner);

/* Cancels the task's pending waits now, as it must before it frees their objects. A wake, a lock or
 * a permit that had reached a cancelled wait goes on to the next waiter. */
PARK_API void park_task_cancel_waits(park_task *task);

/* Names an operation of a task, and is its user_data in the ring. 0 names none. */
typedef struct park_io {
    uint64_t id;
} park_io;

/* As in struct io_uring_cqe. */
typedef struct park_completion {
    int32_t result;
    uint32_t flags;
} park_completion;

/* Submits copies of `count` entries, all or none, and names them in `ios`. Zero each entry, and
 * fill it with one of liburing's io_uring_prep functions. They may be linked among themselves. The
 * kernel may get them only after this poll, so their descriptors and all that they point to must
 * last until their last completions. Each completion wakes the task.
 *
 *     -EOPNOTSUPP  the loop has no io_uring; park_loop_ring says why
 *     -EINVAL      IOSQE_IO_DRAIN, IOSQE_CQE_SKIP_SUCCESS, a link from the last entry, or more
 *                  entries than the submission queue has
 *     -EAGAIN      the kernel takes no more for now; yield and try again
 *     -ENOMEM      no memory
 *     -ECHILD      this is a forked child
 */
PARK_API PARK_MUST_CHECK int park_task_submit(park_task *task, const struct io_uring_sqe *entries,
                                              size_t count, park_io *ios);

/* Takes the operation's next completion, or returns false if there is none yet. The last one, which
 * lacks IORING_CQE_F_MORE, also zeroes *io. Aborts if *io names no operation of this task.
 *
 * When a task ends, completions that it has not taken are discarded. The descriptors that they
 * brought are closed: those of an accept, open, socket, pipe, install or single recvmsg, and direct
 * ones whose slot the kernel chose. Where one stood in the task's memory, it becomes -1. */
PARK_API PARK_MUST_CHECK bool park_task_complete(park_task *task, park_io *io,
                                                 park_completion *completion);

/* Asks the kernel to end the operation. Its last completion still comes, with -ECANCELED unless it
 * was too late. Does nothing if `io` is zero. */
PARK_API void park_task_cancel_io(park_task *task, park_io io);

/* The loop's ring, for liburing's io_uring_register functions only. If there is none, returns null
 * and stores the error that refused it in *error, unless that is null. */
PARK_API struct io_uring *park_loop_ring(park_loop *loop, int *error);

typedef enum park_wake_origin {
    PARK_WAKE_LOCAL = 0,  /* a waker, on the loop's thread */
    PARK_WAKE_REMOTE = 1, /* a waker, on another */
    PARK_WAKE_TIMER = 2,
    PARK_WAKE_IO = 3
} park_wake_origin;

/* Sets a hook that sees each wake of a live task, or removes it if null. It always runs on the
 * loop's thread: a remote wake shows when the loop receives it, and those that coalesced show as
 * one. It may run inside an unlock, and must not call libpark or the loop. */
PARK_API void park_loop_set_trace(park_loop *loop,
                                  void (*hook)(void *context, park_waker task,
                                               park_wake_origin origin),
                                  void *context);

PARK_END_DECLS

#endif
