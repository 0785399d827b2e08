/* A token goes round a ring of threads. One wake is in flight at a time, so any loss is a hang. */
#include "all.h"
#include "guard.h"

#include <park/mutex.h>
#include <park/notification.h>

static unsigned successor(const struct worker *worker)
{
    return (worker->index + 1) % worker->round->threads;
}

static void hold_token(struct guard *token, unsigned step, struct worker *worker)
{
    worker_expect(worker, "the number of turns before this one", token->visits,
                  (u64)step * worker->round->threads + worker->index);
    guard_visit(token, worker);
    worker_count(worker);
}

/* Each thread locks its own door over and over, and only its predecessor unlocks it. The doors are
 * adjacent bytes, so an access that is too wide shows as well. */
struct mutex_ring {
    park_mutex doors[MAX_THREADS];
    struct guard token;
};

static void prepare_mutexes(void *state, const struct round *round)
{
    struct mutex_ring *ring = state;
    for (unsigned i = 1; i < round->threads; i++)
        park_mutex_lock(&ring->doors[i]);
}

static void work_mutexes(void *state, struct worker *worker)
{
    struct mutex_ring *ring = state;
    park_mutex *own = &ring->doors[worker->index];
    park_mutex *next = &ring->doors[successor(worker)];
    for (unsigned step = 0; step < worker->round->steps; step++) {
        if (!worker_wants_timed(worker) || !TIMED(worker, park_mutex_lock_timed, own))
            BLOCKING(worker, park_mutex_lock, own);
        hold_token(&ring->token, step, worker);
        unsigned way = worker_random(worker, 4);
        if (way > 1)
            park_mutex_unlock(next);
        else if (way == 1)
            park_mutex_unlock_fair(next);
        else if (!park_mutex_try_unlock(next))
            worker_fail(worker, "park_mutex_try_unlock found another thread's mutex unlocked");
    }
}

static void check_mutexes(void *state, struct worker *worker)
{
    struct mutex_ring *ring = state;
    guard_check(&ring->token, 1, worker);
    for (unsigned i = 0; i < worker->round->threads; i++) {
        if (park_mutex_try_unlock(&ring->doors[i]) != (i != 0))
            worker_fail(worker, "mutex %u of the ring ended %s", i, i != 0 ? "unlocked" : "locked");
        worker_expect(worker, "a mutex's state at rest", ring->doors[i].state, 0);
    }
}

const struct scenario mutex_ring_scenario = {
    .name = "mutex-ring",
    .summary = "every unlock comes from another thread than the lock",
    .state_size = sizeof(struct mutex_ring),
    .prepare = prepare_mutexes,
    .work = work_mutexes,
    .check = check_mutexes,
};

struct notification_ring {
    park_notification inboxes[MAX_THREADS];
    struct guard token;
};

/* The token is two bits that are sent apart, so the second races with the wake for the first. */
static void send_token(park_notification *inbox, unsigned step)
{
    park_notification_signal(inbox, UINT64_C(1) << (step % 32));
    park_notification_signal(inbox, UINT64_C(1) << (32 + step % 32));
}

static uint64_t token_bits(unsigned step)
{
    return UINT64_C(0x100000001) << (step % 32);
}

static void receive_token(park_notification *inbox, unsigned step, struct worker *worker)
{
    for (uint64_t missing = token_bits(step); missing != 0;) {
        uint64_t bits;
        if (!TIMED(worker, park_notification_wait_timed, inbox, &bits)) {
            worker_expect(worker, "what a failed wait received", bits, 0);
        } else if (bits == 0 || (bits & ~missing) != 0) {
            worker_fail(worker, "a wait for bits 0x%llx received 0x%llx", (u64)missing, (u64)bits);
            return;
        }
        missing &= ~bits;
    }
}

static void prepare_notifications(void *state, const struct round *round)
{
    struct notification_ring *ring = state;
    (void)round;
    send_token(&ring->inboxes[0], 0);
}

static void work_notifications(void *state, struct worker *worker)
{
    struct notification_ring *ring = state;
    unsigned next = successor(worker);
    for (unsigned step = 0; step < worker->round->steps; step++) {
        receive_token(&ring->inboxes[worker->index], step, worker);
        hold_token(&ring->token, step, worker);
        send_token(&ring->inboxes[next], next == 0 ? step + 1 : step);
    }
}

static void check_notifications(void *state, struct worker *worker)
{
    struct notification_ring *ring = state;
    guard_check(&ring->token, 1, worker);
    worker_expect(worker, "the token after the last step",
                  park_notification_poll(&ring->inboxes[0]), token_bits(worker->round->steps));
    for (unsigned i = 0; i < worker->round->threads; i++)
        worker_expect(worker, "a notification's state at rest", ring->inboxes[i].pending, 0);
}

const struct scenario notification_ring_scenario = {
    .name = "notification-ring",
    .summary = "ping-pong of bits round a ring of threads",
    .state_size = sizeof(struct notification_ring),
    .prepare = prepare_notifications,
    .work = work_notifications,
    .check = check_notifications,
};
