/* park_mutex_run, by the flat combining of Hendler, Incze, Shavit and Tzafrir.
 *
 * A caller that cannot get the mutex soon publishes its function in a slot, and goes on waiting for
 * the mutex in the ordinary way. Any caller that gets the mutex after a wait runs what it finds. A
 * request is served or withdrawn only under its mutex, so it runs once, and no caller depends on a
 * combiner to come. Once batches are large, callers publish at once and seldom look at the mutex.
 *
 * An unlock wakes only one sleeper, so a combiner then wakes those that it has served. */
#include "tsan.h"

#include "fork.h"
#include "mutex.h"
#include "policy/spin.h"
#include "policy/tuning.h"

#ifndef PARK_RUN_SLOTS
#define PARK_RUN_SLOTS 256
#endif

/* request.state
 *
 *   FREE
 *   FILLING                 its caller is writing the other fields
 *   the address of a mutex  pending
 *   SERVED                  only its caller frees it
 */
struct request {
    _Alignas(PARK_CACHE_LINE) uintptr_t state;
    void (*function)(void *arg);
    void *arg;
    park_stop wake; /* ends its caller's sleep on the mutex; a late one may, for no reason */
};

enum {
    FREE,
    FILLING,
    SERVED
};

static struct request requests[PARK_RUN_SLOTS];

/* Combiners scan this many. It grows as callers meet in a slot. */
static _Alignas(PARK_CACHE_LINE) uint32_t slots_in_use;

enum {
    WORD_BITS = 32,
    SET_WORDS = (PARK_RUN_SLOTS + WORD_BITS - 1) / WORD_BITS
};

struct slot_set {
    uint32_t words[SET_WORDS];
};

/* The slots whose callers may be asleep. A caller sets its bit before it looks for SERVED, and a
 * combiner clears it after it has stored that. Both acquire and release, so the later one sees what
 * the other did. A bit in the request would cost the combiner a locked instruction for each. */
static _Alignas(PARK_CACHE_LINE) struct slot_set sleepers;

static uint32_t bit_of(size_t slot)
{
    return UINT32_C(1) << slot % WORD_BITS;
}

static bool reserve(struct request *request)
{
    uintptr_t state = PARK_LOAD(&request->state, PARK_RELAXED);
    /* Acquire: the last combiner's reads of the other fields. */
    return state == FREE && PARK_CAS(&request->state, &state, FILLING, PARK_ACQUIRE);
}

/* The stack tells threads apart, so each tends to keep its cache line. The model's tiny table does
 * without, since its stacks move between an execution and its replay. */
static uint32_t hash_of_thread(void)
{
    char here;
    uint32_t line = (uint32_t)((uintptr_t)&here / PARK_CACHE_LINE);
    return PARK_RUN_SLOTS > PARK_SLOT_PROBES ? line * UINT32_C(0x9e3779b1) >> 16 : 0;
}

/* Null if there is no room. */
static struct request *find_slot(void)
{
    uint32_t count = PARK_LOAD(&slots_in_use, PARK_RELAXED);
    uint32_t hash = hash_of_thread();
    for (uint32_t i = 0; i < count && (i < PARK_SLOT_PROBES || count == PARK_RUN_SLOTS); i++) {
        if (reserve(&requests[(hash + i) % count]))
            return &requests[(hash + i) % count];
    }
    while (count < PARK_RUN_SLOTS) {
        if (PARK_CAS(&slots_in_use, &count, count + 1, PARK_RELAXED) && reserve(&requests[count]))
            return &requests[count];
    }
    return NULL;
}

static struct request *publish(const park_mutex *mutex, void (*function)(void *arg), void *arg)
{
    struct request *request = find_slot();
    if (!request)
        return NULL;
    request->function = function;
    request->arg = arg;
    PARK_ANNOTATE(release, request);
    PARK_STORE(&request->state, (uintptr_t)mutex, PARK_RELEASE);
    return request;
}

static bool is_served(const struct request *request)
{
    return PARK_LOAD(&request->state, PARK_ACQUIRE) == SERVED;
}

/* Returns whether it was served. If not, the caller holds the mutex. */
static bool withdraw(struct request *request)
{
    bool served = is_served(request);
    if (served)
        PARK_ANNOTATE(acquire, request);
    PARK_STORE(&request->state, FREE, PARK_RELEASE);
    return served;
}

/* This and the next return whether they have locked the mutex. If not, the request was served. */
static bool sleep_for_turn(park_mutex *mutex, struct request *request)
{
    size_t slot = (size_t)(request - requests);
    struct park_call call = {.deadline = PARK_NEVER, .stop = &request->wake};
    do {
        /* Only the slot's caller ever waits for this token, so it can reset it. */
        PARK_STORE(&request->wake.requested.state, 0, PARK_RELAXED);
        PARK_FETCH_OR(&sleepers.words[slot / WORD_BITS], bit_of(slot), PARK_ACQ_REL);
        if (is_served(request))
            return false;
    } while (park_mutex_sleep(mutex, &call) != PARK_OK);
    return true;
}

static bool await_turn(park_mutex *mutex, struct request *request, unsigned crowd)
{
    struct park_spin spin;
    bool served = false;
    bool locked = false;
    park_spin_begin(&spin, request, PARK_SPIN_FOR_GROUP);
    while (!served && !locked && park_spin_again(&spin)) {
        served = is_served(request);
        locked = !served && park_spin_may_look(&spin, crowd + 1) && !park_mutex_is_locked(mutex) &&
                 park_mutex_lock_fast(mutex);
    }
    return park_spin_end(&spin, served || locked) ? locked : sleep_for_turn(mutex, request);
}

/* One pass over the slots. Adds those that it serves to `batch`, and returns how many. */
static unsigned serve(const park_mutex *mutex, unsigned most, struct slot_set *batch)
{
    size_t count = PARK_LOAD(&slots_in_use, PARK_RELAXED);
    unsigned served = 0;
    for (size_t slot = 0; slot < count && served < most; slot++) {
        struct request *request = &requests[slot];
        if (PARK_LOAD(&request->state, PARK_ACQUIRE) != (uintptr_t)mutex)
            continue;
        int *error = park_backend_errno();
        int own_error = *error;
        PARK_ANNOTATE(acquire, request);
        request->function(request->arg);
        PARK_ANNOTATE(release, request);
        PARK_STORE(&request->state, SERVED, PARK_RELEASE);
        *error = own_error;
        batch->words[slot / WORD_BITS] |= bit_of(slot);
        served++;
    }
    return served;
}

/* The first pass has room for every slot, so none is starved. */
static void combine(const park_mutex *mutex, struct slot_set *batch)
{
    unsigned served = serve(mutex, PARK_RUN_SLOTS, batch);
    park_spin_note_batch(mutex, served);
    for (unsigned total = served; served > 1; total += served)
        served = serve(mutex, PARK_RUN_SLOTS - total, batch);
}

static void wake_sleepers(const struct slot_set *batch)
{
    for (size_t word = 0; word < SET_WORDS; word++) {
        uint32_t bits = batch->words[word];
        if (bits != 0)
            bits &= PARK_FETCH_AND(&sleepers.words[word], ~bits, PARK_ACQ_REL);
        for (size_t slot = word * WORD_BITS; bits != 0; slot++, bits >>= 1) {
            if (bits & 1)
                park_stop_request(&requests[slot].wake);
        }
    }
}

/* Returns whether it has locked the mutex, and sets whether another thread has run the function. */
static bool lock_or_delegate(park_mutex *mutex, void (*function)(void *arg), void *arg,
                             bool *served)
{
    PARK_OBSERVE_WAIT(mutex, PARK_WAIT_MUTEX, false);
    unsigned crowd = park_spin_crowd(mutex);
    if (crowd == 0 && park_mutex_spin(mutex))
        return true;
    struct request *request = publish(mutex, function, arg);
    /* A scan of a nearly full table can miss the free slots as they move. */
    if (!request)
        request = publish(mutex, function, arg);
    if (!request)
        return park_mutex_sleep(mutex, &(struct park_call){.deadline = PARK_NEVER}) == PARK_OK;
    bool locked = await_turn(mutex, request, crowd);
    *served = withdraw(request);
    return locked;
}

void park_mutex_run_slow(park_mutex *mutex, void (*function)(void *arg), void *arg)
{
    bool served = false;
    if (!lock_or_delegate(mutex, function, arg, &served))
        return;
    struct slot_set batch = {{0}};
    PARK_ANNOTATE(locked, mutex);
    if (!served)
        function(arg);
    combine(mutex, &batch);
    PARK_ANNOTATE(unlocking, mutex);
    if (!park_mutex_release(mutex))
        park_misuse("park_mutex_run", "a function has unlocked the mutex", mutex);
    wake_sleepers(&batch);
}

void park_requests_after_fork(void)
{
    for (uint32_t i = 0; i < slots_in_use; i++)
        requests[i].state = FREE;
}
