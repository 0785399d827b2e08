/* The preload's mutex and rwlock. The scenario's way for each thread says how it locks. */
#include "../../spin_policy.h"
#include "../sleep.h"
#include "policy/spin.h"
#include "pthread/protocol/mutex.h"
#include "pthread/protocol/rwlock.h"

enum way {
    MUTEX,
    GLIBC_MUTEX, /* as glibc's own code does */
    READ,
    WRITE
};

enum {
    VICTIM = 1
};

static struct {
    struct preload_mutex mutex;
    struct preload_rwlock rwlock;
} locks;

static enum way ways[4];
static bool prefer_writers;
static int data;

static bool lock_as_glibc(uint32_t *word)
{
    uint32_t unlocked = UNLOCKED;
    if (!PARK_CAS(word, &unlocked, LOCKED, PARK_ACQUIRE)) {
        while (PARK_SWAP(word, CONTENDED, PARK_ACQUIRE) != UNLOCKED)
            preload_sleep(word, CONTENDED, ROLE_ANY, NO_TIMEOUT);
    }
    return true;
}

static bool lock_by(struct preload_timeout timeout)
{
    struct preload_rwlock *rwlock = &locks.rwlock;
    switch (ways[model_self()]) {
    case MUTEX:
        return preload_mutex_take_fast(&locks.mutex) ||
               preload_mutex_take_slow(&locks.mutex, 0, timeout);
    case GLIBC_MUTEX:
        return lock_as_glibc(&locks.mutex.word);
    case READ:
        return preload_rwlock_read_fast(rwlock, prefer_writers) ||
               preload_rwlock_read_slow(rwlock, prefer_writers, timeout);
    default:
        return preload_rwlock_write_fast(rwlock) ||
               preload_rwlock_write_slow(rwlock, prefer_writers, timeout);
    }
}

static void lock(void)
{
    MODEL_ASSERT(lock_by(NO_TIMEOUT));
}

static void unlock(void)
{
    enum way way = ways[model_self()];
    if (way == READ || way == WRITE) {
        uint64_t state = PARK_LOAD(&locks.rwlock.state, PARK_RELAXED);
        MODEL_ASSERT(preload_rwlock_release(&locks.rwlock, state));
    } else if (way == MUTEX) {
        preload_mutex_release(&locks.mutex);
    } else if (PARK_SWAP(&locks.mutex.word, UNLOCKED, PARK_RELEASE) != LOCKED) {
        preload_wake(&locks.mutex.word, 1, ROLE_ANY);
    }
}

/* A load could be stale. */
static uint32_t offer(void)
{
    return PARK_FETCH_ADD(ways[0] < READ ? &locks.mutex.offer : &locks.rwlock.offer, 0,
                          PARK_RELAXED);
}

static void touch_and_unlock(void)
{
    if (ways[model_self()] == READ)
        MODEL_ASSERT(data >= 0);
    else
        data++;
    unlock();
}

static void visit(void)
{
    lock();
    touch_and_unlock();
}

static void visit_twice(void)
{
    visit();
    visit();
}

static void visit_in_time(void)
{
    bool locked = lock_by(model_timeout());
    model_outcome(locked ? "ok" : "timeout");
    if (locked)
        touch_and_unlock();
}

static void check_idle(void)
{
    MODEL_ASSERT(locks.mutex.word == UNLOCKED && locks.mutex.offer == NO_OFFER);
    MODEL_ASSERT(locks.rwlock.state == 0 && locks.rwlock.offer == NO_OFFER);
}

/* With `held`, thread 0 starts with the lock. */
#define LOCK_SCENARIO(name, held, prefer, way0, way1, way2, ...) \
    static void name##_setup(void)                               \
    {                                                            \
        ways[0] = way0;                                          \
        ways[1] = way1;                                          \
        ways[2] = way2;                                          \
        prefer_writers = prefer;                                 \
        model_was_disturbed();                                   \
        if (held)                                                \
            lock();                                              \
    }                                                            \
    MODEL_SCENARIO(name, .setup = name##_setup, __VA_ARGS__)

#define EXCLUSION(name, prefer, way0, way1, way2)                  \
    LOCK_SCENARIO(preload_##name, false, prefer, way0, way1, way2, \
                  .threads = {visit_twice, visit, visit}, .check = check_idle, .bound = 2)

EXCLUSION(mutex_excludes, false, MUTEX, MUTEX, MUTEX);
EXCLUSION(mutex_excludes_beside_glibc, false, MUTEX, GLIBC_MUTEX, MUTEX);
EXCLUSION(rwlock_excludes_writers, false, WRITE, WRITE, WRITE);
EXCLUSION(rwlock_excludes_with_one_writer, false, READ, WRITE, READ);
EXCLUSION(rwlock_excludes_with_one_reader, false, WRITE, READ, WRITE);
EXCLUSION(rwlock_excludes_with_a_preferred_writer, true, READ, WRITE, READ);
EXCLUSION(rwlock_excludes_with_two_preferred_writers, true, WRITE, READ, WRITE);

/* The holder locks again at once, so a woken waiter may lose and then time out. */
static void unlock_and_visit(void)
{
    touch_and_unlock();
    visit();
}

#define TIMEOUT(name, prefer, way0, way1, way2)                                             \
    LOCK_SCENARIO(preload_##name, true, prefer, way0, way1, way2,                           \
                  .threads = {unlock_and_visit, visit_in_time, visit}, .check = check_idle, \
                  .bound = 2, .outcomes = "ok timeout")

TIMEOUT(mutex_timeout_strands_nobody, false, MUTEX, MUTEX, MUTEX);
TIMEOUT(rwlock_writer_timeout_strands_nobody, false, WRITE, WRITE, WRITE);
TIMEOUT(rwlock_reader_timeout_strands_nobody, false, WRITE, READ, WRITE);
TIMEOUT(rwlock_preferred_timeout_strands_nobody, true, READ, WRITE, WRITE);
TIMEOUT(rwlock_preferred_timeout_strands_no_reader, true, WRITE, WRITE, READ);

/* The first reader never leaves, so only the writer's timeout can let the second in. */
static void stay(void)
{
}

static void write_in_vain(void)
{
    MODEL_ASSERT(!lock_by(model_timeout()));
}

LOCK_SCENARIO(preload_rwlock_readers_pass_a_writer_that_timed_out, true, true, READ, WRITE, READ,
              .threads = {stay, write_in_vain, visit}, .bound = 3);

/* Makes waiters wake and lose until one asks for a hand-off, unless they get in by luck. */
static void be_greedy(void)
{
    for (int turn = 0; turn < 3; turn++) {
        model_await_quiet();
        if (offer() & REQUESTED)
            return;
        model_pass_time();
        touch_and_unlock();
        lock();
    }
    model_await_quiet();
}

static uint32_t visits;

static void visit_and_say_so(void)
{
    lock();
    PARK_FETCH_ADD(&visits, 1, PARK_RELAXED);
    touch_and_unlock();
}

static void be_greedy_until_asked(void)
{
    /* glibc's waiter can take the wake of the starved one, which then needs the grace to end. */
    if (ways[2] == GLIBC_MUTEX)
        model_permit_rescue();
    model_order_wakes();
    be_greedy();
    bool requested = offer() & REQUESTED;
    uint32_t before = PARK_FETCH_ADD(&visits, 0, PARK_RELAXED);
    touch_and_unlock();
    lock();
    if (requested && !model_was_disturbed()) {
        MODEL_ASSERT(PARK_FETCH_ADD(&visits, 0, PARK_RELAXED) > before);
        model_outcome("hand-off");
    }
    touch_and_unlock();
}

#define HAND_OFF(name, prefer, way0, way1, way2)                                          \
    LOCK_SCENARIO(preload_##name, true, prefer, way0, way1, way2,                         \
                  .threads = {be_greedy_until_asked, visit_and_say_so, visit_and_say_so}, \
                  .check = check_idle, .bound = 1, .outcomes = "hand-off")

HAND_OFF(mutex_is_handed_off, false, MUTEX, MUTEX, MUTEX);
HAND_OFF(mutex_is_handed_off_beside_glibc, false, MUTEX, MUTEX, GLIBC_MUTEX);
HAND_OFF(rwlock_is_handed_off_by_a_writer, false, WRITE, READ, WRITE);
HAND_OFF(rwlock_is_handed_off_by_a_reader, false, READ, WRITE, WRITE);
HAND_OFF(rwlock_is_handed_off_to_a_preferred_writer, true, WRITE, WRITE, READ);

/* A lock so hot that only a hand-off gets it, and whose word changes before every sleep. */
static enum preload_attempt take_once_asked(void *marks, bool designated)
{
    (void)marks;
    (void)designated;
    return offer() & REQUESTED ? ATTEMPT_TAKEN : ATTEMPT_BUSY;
}

static bool mark_in_vain(void *marks, bool designated, uint32_t *expected)
{
    (void)designated;
    int count = ++*(int *)marks;
    MODEL_ASSERT(count <= 4);
    model_pass_time();
    *expected = CONTENDED;
    return count == 1 || !(offer() & REQUESTED);
}

static void wait_without_sleeping(void)
{
    int marks = 0;
    struct preload_contender contender = {
        .lock = &marks,
        .word = &locks.mutex.word,
        .offer = &locks.mutex.offer,
        .role = ROLE_EXCLUSIVE,
        .claim = prefer_writers ? CLAIM_AT_ONCE : CLAIM_WHEN_STARVED,
        .take = take_once_asked,
        .mark = mark_in_vain,
    };
    MODEL_ASSERT(preload_contend(&contender, NO_TIMEOUT));
}

LOCK_SCENARIO(preload_mutex_is_handed_to_a_waiter_whose_sleeps_fail, false, false, MUTEX, MUTEX,
              MUTEX, .threads = {wait_without_sleeping}, .check = check_idle, .bound = 2);

static void ask_at_once(void)
{
    ways[0] = MUTEX;
    prefer_writers = true;
    spin_policy.eager = true;
}

MODEL_SCENARIO(preload_mutex_waiter_does_not_stay_away_from_its_offer, .setup = ask_at_once,
               .threads = {wait_without_sleeping}, .check = check_idle, .bound = 2);

/* Once it has been offered the lock, the waiter may time out at any step. */
static void be_greedy_and_leave(void)
{
    be_greedy();
    unlock_and_visit();
}

LOCK_SCENARIO(preload_mutex_offer_races_a_timeout, true, false, MUTEX, MUTEX, MUTEX,
              .threads = {be_greedy_and_leave, visit_in_time, visit}, .check = check_idle,
              .bound = 1, .outcomes = "ok timeout");

/* The holder stops a waiter at any step, and resumes it only after it has had the lock again. */
static void collect(void)
{
    if (model_choose(2))
        be_greedy();
    model_stop(VICTIM);
    unlock_and_visit();
    visit();
    model_resume(VICTIM);
}

#define STOP(name, prefer, way0, way1)                                                         \
    LOCK_SCENARIO(preload_##name, true, prefer, way0, way1, way1, .threads = {collect, visit}, \
                  .check = check_idle, .bound = 3)

STOP(mutex_is_not_kept_by_a_stopped_waiter, false, MUTEX, MUTEX);
STOP(rwlock_is_not_kept_by_a_stopped_reader, false, WRITE, READ);
STOP(rwlock_is_not_kept_by_a_stopped_writer, false, READ, WRITE);
STOP(rwlock_is_not_kept_by_a_stopped_preferred_writer, true, READ, WRITE);

static uint32_t served;

static void visit_and_report(void)
{
    visit();
    PARK_STORE(&served, 1, PARK_RELAXED);
    preload_wake(&served, 1, ROLE_ANY);
}

/* The victim is asleep as it is stopped, so the wake goes to the other sleeper. */
static void collect_for_another(void)
{
    be_greedy();
    bool undisturbed = !model_was_disturbed();
    model_stop(VICTIM);
    undisturbed = !model_was_disturbed() && undisturbed;
    touch_and_unlock();
    while (undisturbed && !PARK_LOAD(&served, PARK_RELAXED))
        preload_sleep(&served, 0, ROLE_ANY, NO_TIMEOUT);
    model_resume(VICTIM);
}

LOCK_SCENARIO(preload_mutex_passes_over_a_stopped_sleeper, true, false, MUTEX, MUTEX, MUTEX,
              .threads = {collect_for_another, visit, visit_and_report}, .check = check_idle,
              .bound = 1);

/* The last user frees the lock as soon as it has unlocked it. */
static void visit_and_free(void)
{
    lock();
    unlock();
    model_free(&locks, sizeof locks);
}

static void leave_at_any_time(void)
{
    touch_and_unlock();
}

static void leave_once_asked(void)
{
    model_await_quiet();
    for (int turn = 0; turn < 2; turn++) {
        preload_wake(ways[0] < READ ? &locks.mutex.word : preload_low_half(&locks.rwlock.state), 1,
                     ROLE_ANY);
        model_await_quiet();
        model_pass_time();
    }
    if (offer() & REQUESTED)
        model_outcome("hand-off");
    touch_and_unlock();
}

#define FREE(name, way0, way1)                                                                \
    LOCK_SCENARIO(preload_##name, true, false, way0, way1, way1,                              \
                  .threads = {leave_at_any_time, visit_and_free}, .bound = MODEL_EXHAUSTIVE); \
    LOCK_SCENARIO(preload_##name##_after_a_hand_off, true, false, way0, way1, way1,           \
                  .threads = {leave_once_asked, visit_and_free}, .bound = 3,                  \
                  .outcomes = "hand-off")

FREE(mutex_may_be_freed, MUTEX, MUTEX);
FREE(rwlock_may_be_freed_by_a_writer, READ, WRITE);
FREE(rwlock_may_be_freed_by_a_reader, WRITE, READ);
