/* park_notification with many receivers: each bit is a token that one thread holds at a time. */
#include "all.h"
#include "guard.h"

#include <park/notification.h>

enum {
    BITS = 64
};

struct tokens {
    park_notification free;
    struct guard guards[BITS];
};

/* One to three bits, anywhere in the word. */
static uint64_t in_play(const struct round *round)
{
    uint64_t bits = 0;
    for (unsigned i = 0; i <= round->variant % 3; i++)
        bits |= UINT64_C(1) << ((round->variant >> (8 + 6 * i)) % BITS);
    return bits;
}

static void prepare(void *state, const struct round *round)
{
    struct tokens *tokens = state;
    park_notification_signal(&tokens->free, in_play(round));
}

static uint64_t take(park_notification *notification, struct worker *worker)
{
    uint64_t bits = 0;
    if (worker_one_in(worker, 8))
        return park_notification_poll(notification);
    bool succeeded = true;
    if (worker_wants_timed(worker)) {
        succeeded = TIMED(worker, park_notification_wait_timed, notification, &bits);
    } else {
        worker_begin_wait(worker, "park_notification_wait");
        bits = park_notification_wait(notification);
        worker_end_wait(worker);
    }
    if (succeeded != (bits != 0))
        worker_fail(worker, "a wait %s with bits 0x%llx", succeeded ? "succeeded" : "failed",
                    (u64)bits);
    return bits;
}

static void work(void *state, struct worker *worker)
{
    struct tokens *tokens = state;
    while (worker_competes(worker)) {
        uint64_t held = take(&tokens->free, worker);
        for (unsigned bit = 0; held != 0; bit++, held >>= 1) {
            if (held & 1) {
                guard_visit(&tokens->guards[bit], worker);
                park_notification_signal(&tokens->free, UINT64_C(1) << bit);
                worker_count(worker);
            }
        }
    }
}

static void check(void *state, struct worker *worker)
{
    struct tokens *tokens = state;
    guard_check(tokens->guards, BITS, worker);
    worker_expect(worker, "the set of returned bits", park_notification_poll(&tokens->free),
                  in_play(worker->round));
    worker_expect(worker, "the notification's state at rest", tokens->free.pending, 0);
}

const struct scenario notification_scenario = {
    .name = "notification",
    .summary = "many receivers, each bit going to exactly one",
    .state_size = sizeof(struct tokens),
    .competitive = true,
    .prepare = prepare,
    .work = work,
    .check = check,
};
