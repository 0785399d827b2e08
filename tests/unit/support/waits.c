#include "waits.h"

#include <string.h>

const struct wait_kind *wait_named(const char *name)
{
    for (size_t i = 0; i < WAIT_KINDS; i++) {
        if (strcmp(wait_kinds[i].name, name) == 0)
            return &wait_kinds[i];
    }
    fail("no kind of wait is called %s", name);
}

void for_each_wait(unsigned traits, void (*check)(const struct wait_kind *kind))
{
    int checked = 0;
    for (const struct wait_kind *kind = wait_kinds; kind < wait_kinds + WAIT_KINDS; kind++) {
        if ((kind->traits & traits) == traits) {
            note_case(kind->name);
            check(kind);
            checked++;
        }
    }
    REQUIRE(checked > 0);
}

void block(const struct wait_kind *kind, struct subject *subject)
{
    memset(subject, 0, sizeof *subject);
    if (kind->block)
        kind->block(subject);
}

void pass(const struct wait_kind *kind, struct subject *subject)
{
    if (kind->wait)
        kind->wait(subject);
    else
        REQUIRE_EQ(kind->wait_timed(subject, PARK_FOREVER, 0), PARK_OK);
    if (kind->leave)
        kind->leave(subject);
}

park_status pass_timed(const struct wait_kind *kind, struct subject *subject,
                       park_deadline deadline, park_flags flags)
{
    park_status status = kind->wait_timed(subject, deadline, flags);
    if (status == PARK_TIMEOUT)
        REQUIRE(monotonic_now() >= deadline.ns);
    if (status == PARK_OK && kind->leave)
        kind->leave(subject);
    return status;
}

void require_idle(const struct wait_kind *kind, const struct subject *subject)
{
    uint64_t word = subject->mutex.state;
    if (kind->word_size == 4)
        word = subject->sem.state;
    else if (kind->word_size == 8)
        word = subject->notification.pending;
    REQUIRE_EQ(word & kind->busy_bits, 0);
}

void make_attempt(void *arg)
{
    struct attempt *attempt = arg;
    attempt->status = PARK_OK;
    if (attempt->timed)
        attempt->status =
            pass_timed(attempt->kind, attempt->subject, attempt->deadline, attempt->flags);
    else
        pass(attempt->kind, attempt->subject);
}

void start_attempt(struct attempt *attempt, void (*body)(void *attempt))
{
    if (attempt->kind->traits & IN_LOT) {
        attempt->worker = spawn_parked_named(attempt->kind->name, body, attempt);
        /* A condition waiter is queued before it unlocks. */
        AWAIT(!park_mutex_is_locked(&attempt->subject->guard));
        return;
    }
    const uintptr_t *list = &attempt->subject->raw.state;
    uintptr_t before = __atomic_load_n(list, __ATOMIC_RELAXED);
    attempt->worker = spawn_named(attempt->kind->name, body, attempt, NULL, 0);
    AWAIT(__atomic_load_n(list, __ATOMIC_RELAXED) != before);
}

void finish_attempt(struct attempt *attempt)
{
    REQUIRE(!PEEK(attempt->worker->finished));
    attempt->kind->release(attempt->subject);
    join(attempt->worker);
    REQUIRE_EQ(attempt->status, PARK_OK);
}

void sleep_and_wake(const struct wait_kind *kind)
{
    struct subject subject;
    struct attempt attempt = {.kind = kind, .subject = &subject};
    block(kind, &subject);
    start_attempt(&attempt, make_attempt);
    AWAIT(is_asleep(attempt.worker));
    finish_attempt(&attempt);
    require_idle(kind, &subject);
}

bool is_biased(const park_rwmutex *rw)
{
    return __atomic_load_n(&rw->state, __ATOMIC_RELAXED) & RWMUTEX_BIASED;
}

void make_biased(park_rwmutex *rw)
{
    note_wait("overlapping reads, which should bias the lock");
    park_rwmutex_rlock(rw);
    while (!is_biased(rw)) {
        REQUIRE(park_rwmutex_tryrlock(rw));
        park_rwmutex_runlock(rw);
    }
    park_rwmutex_runlock(rw);
}

bool always(UNUSED void *arg)
{
    return true;
}

void park_on_address(void *address)
{
    REQUIRE_EQ(park_wait_if(address, always, NULL, PARK_FOREVER, 0), PARK_OK);
}
