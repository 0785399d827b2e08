/* The queue of deadlines that the booted kernel's scheduler keeps. */
#include "core/timeout.h"
#include "harness.h"

#include <criterion/criterion.h>

TestSuite(timeouts, .init = harness_start);

static struct capos_timeouts queue;
static struct capos_timeout nodes[48];
static bool queued[COUNT_OF(nodes)];

Test(timeouts, nothing_expires_before_its_deadline_or_from_an_empty_queue)
{
    cr_assert_eq(capos_timeouts_next(&queue), CAPOS_NEVER);
    cr_assert_not(capos_timeouts_expire(&queue, CAPOS_NEVER));
    capos_timeouts_add(&queue, nodes, 10);
    cr_assert_not(capos_timeouts_expire(&queue, 9));
    cr_assert_eq(capos_timeouts_expire(&queue, 10), nodes);
    cr_assert_not(capos_timeouts_expire(&queue, 10));
}

static uint64_t earliest(void)
{
    uint64_t deadline = CAPOS_NEVER;
    for (size_t i = 0; i < COUNT_OF(nodes); i++) {
        if (queued[i] && nodes[i].deadline < deadline)
            deadline = nodes[i].deadline;
    }
    return deadline;
}

Test(timeouts, random_adds_cancels_and_expiries_agree_with_a_plain_search)
{
    for (int round = 0; round < 20000; round++) {
        uint32_t index = random_below(COUNT_OF(nodes));
        note_round(round);
        if (random_below(8) == 0 && earliest() != CAPOS_NEVER) {
            const struct capos_timeout *due = capos_timeouts_expire(&queue, CAPOS_NEVER);
            cr_assert(due && queued[due - nodes] && due->deadline == earliest());
            index = (uint32_t)(due - nodes);
        } else if (queued[index]) {
            capos_timeout_cancel(&nodes[index]);
        } else {
            capos_timeouts_add(&queue, &nodes[index], random_below(64));
        }
        queued[index] = !queued[index];
        cr_assert_eq(capos_timeouts_next(&queue), earliest());
    }
}
