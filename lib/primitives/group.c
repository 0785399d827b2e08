#include "tsan.h"

#include "async.h"

#include <park/group.h>

#define GROUP_HAS_PARKED (PARK_GROUP_MAX + 1)

void park_group_add(park_group *group, uint32_t count)
{
    uint32_t state = PARK_LOAD(&group->state, PARK_RELAXED);
    uint32_t held;
    do {
        held = state == GROUP_HAS_PARKED ? state + 1 : state;
        if (count > PARK_GROUP_MAX - (held & PARK_GROUP_MAX))
            park_misuse(__func__, "the count would overflow", group);
    } while (!PARK_CAS(&group->state, &state, held + count, PARK_RELAXED));
}

/* No wait can succeed before this is over, so the group is alive. */
static void finish_in_bucket(park_group *group)
{
    struct park_bucket *bucket = park_bucket_lock(group);
    uint32_t state = GROUP_HAS_PARKED;
    uint32_t next = 0;
    /* Acquire: the waiters come after the other workers too, and hear of them through us.
     * Release: a wait that sees the zero may free the group. */
    while (!PARK_CAS(&group->state, &state, next, PARK_ACQ_REL))
        next = (state & PARK_GROUP_MAX) > 1 ? state - 1 : 0;
    struct park_waiter *all =
        next == 0 ? park_queue_take_all(bucket, group, PARK_QUEUE_GROUP, PARK_GRANT_NONE) : NULL;
    /* They are told that it was zero, since it may not stay so. */
    for (struct park_waiter *waiter = all; waiter; waiter = waiter->next)
        waiter->grant = PARK_GRANT_HANDED;
    park_bucket_unlock(bucket);
    park_waiter_wake_all(all);
}

void park_group_done(park_group *group)
{
    PARK_ANNOTATE(release, group);
    uint32_t state = PARK_FETCH_SUB(&group->state, 1, PARK_RELEASE);
    if (PARK_UNLIKELY((state & PARK_GROUP_MAX) == 0))
        park_misuse(__func__, "the count is already 0", group);
    if (state == (GROUP_HAS_PARKED | 1))
        finish_in_bucket(group);
}

static const struct park_protocol group_protocol = {
    .kind = PARK_QUEUE_GROUP,
    .wakes = PARK_WAKES_TOGETHER,
};

static bool is_finished(const park_group *group)
{
    return PARK_LOAD(&group->state, PARK_ACQUIRE) == 0;
}

static bool spin_until_finished(const park_group *group)
{
    struct park_spin spin;
    bool finished = false;
    park_spin_begin(&spin, group, PARK_SPIN_FOR_SIGNAL);
    while (!finished && park_spin_again(&spin))
        finished = is_finished(group);
    return park_spin_end(&spin, finished);
}

static bool enqueue_unless_finished(struct park_waiter *waiter)
{
    park_group *group = waiter->address;
    struct park_bucket *bucket = park_bucket_lock(group);
    uint32_t state = PARK_LOAD(&group->state, PARK_RELAXED);
    while (state != 0 && !PARK_CAS(&group->state, &state, state | GROUP_HAS_PARKED, PARK_RELAXED))
        continue;
    if (state != 0)
        park_queue_push(bucket, waiter);
    park_bucket_unlock(bucket);
    return state != 0;
}

static park_status wait_until_finished(park_group *group, park_deadline deadline, park_flags flags)
{
    struct park_call call = park_call_begin("park_group_wait_timed", group, deadline, flags);
    if (park_call_is_due(&call))
        return PARK_TIMEOUT;
    if (spin_until_finished(group))
        return PARK_OK;

    struct park_waiter waiter;
    park_waiter_init(&waiter, group, &group_protocol);
    while (!enqueue_unless_finished(&waiter)) {
        if (is_finished(group))
            return PARK_OK;
    }
    return park_call_end(&call, park_waiter_sleep(&waiter, &call));
}

park_status park_group_wait_timed(park_group *group, park_deadline deadline, park_flags flags)
{
    park_status status = is_finished(group) ? PARK_OK : wait_until_finished(group, deadline, flags);
    if (status == PARK_OK)
        PARK_ANNOTATE(acquire, group);
    return status;
}

void park_group_wait(park_group *group)
{
    park_group_wait_timed(group, PARK_FOREVER, 0);
}

static bool see_if_finished(void *group, const struct park_waiter *waiter, uint64_t *bits)
{
    (void)waiter;
    (void)bits;
    return is_finished(group);
}

const struct park_source_steps park_group_steps = {
    .protocol = &group_protocol,
    .take = see_if_finished,
    .enqueue = enqueue_unless_finished,
};
