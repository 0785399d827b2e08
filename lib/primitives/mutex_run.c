/* park_mutex_run, by the flat combining of Hendler, Incze, Shavit and Tzafrir.
 *
 * A caller that cannot get the mutex soon publishes its function in a slot, and goes on waiting for
 * the mutex in the ordinary way. Any caller that gets the mutex after a wait runs what it finds. A
 * request is served or withdrawn only under its mutex, so it runs once, and no caller depends on a
 * combiner to come. Once batches are large, callers publish at once and seldom look at the mutex.
 */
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
};

enum {
    FREE,
    FILLING,
    SERVED
};

static struct request requests[PARK_RUN_SLOTS];

/* Combiners scan this many. It grows as callers meet in a slot. */
static _Alignas(PARK_CACHE_LINE) uint32_t slots_in_use;

static bool reserve(struct request *request)
{
    uintptr_t state = FREE;
    /* Acquire: the last combiner's reads of the other fields. */
    return PARK_CAS(&request->state, &state, FILLING, PARK_ACQUIRE);
}

/* Null if there is no room. The stack tells threads apart, so each tends to keep its cache line. */
static struct request *find_slot(void)
{
    uint32_t count = PARK_LOAD(&slots_in_use, PARK_RELAXED);
    uint32_t hash = (uint32_t)((uintptr_t)&count / PARK_CACHE_LINE) * UINT32_C(0x9e3779b1) >> 16;
    for (uint32_t i = 0; i < PARK_SLOT_PROBES && i < count; i++) {
        if (reserve(&requests[(hash + i) % count]))
            return &requests[(hash + i) % count];
    }
    bool grown = count < PARK_RUN_SLOTS && PARK_CAS(&slots_in_use, &count, count + 1, PARK_RELAXED);
    return grown && reserve(&requests[count]) ? &requests[count] : NULL;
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

/* Returns whether it has locked the mutex. If not, the request has been served. */
static bool await_turn(park_mutex *mutex, const struct request *request, unsigned crowd)
{
    struct park_spin spin;
    bool served = false;
    bool locked = false;
    unsigned gap = crowd == 0 ? PARK_MAX_GAP : PARK_BACK_OFF; /* between looks at the mutex */
    park_spin_begin(&spin, request, PARK_SPIN_FOR_GROUP);
    park_spin_amid(&spin, crowd);
    while (request && !served && !locked && park_spin_again(&spin)) {
        served = is_served(request);
        locked = !served && spin.spent % gap == 0 && !park_mutex_is_locked(mutex) &&
                 park_mutex_lock_fast(mutex);
    }
    if (!park_spin_end(&spin, served || locked))
        park_mutex_sleep(mutex, &(struct park_call){.deadline = PARK_NEVER});
    return !served;
}

/* One pass over the slots. Returns how many it served. */
static unsigned serve(const park_mutex *mutex, unsigned most)
{
    const struct request *end = requests + PARK_LOAD(&slots_in_use, PARK_RELAXED);
    unsigned served = 0;
    for (struct request *request = requests; request != end && served < most; request++) {
        if (PARK_LOAD(&request->state, PARK_ACQUIRE) != (uintptr_t)mutex)
            continue;
        int *error = park_backend_errno();
        int own_error = *error;
        PARK_ANNOTATE(acquire, request);
        request->function(request->arg);
        PARK_ANNOTATE(release, request);
        PARK_STORE(&request->state, SERVED, PARK_RELEASE);
        *error = own_error;
        served++;
    }
    return served;
}

/* The first pass has room for every slot, so none is starved. */
static void combine(const park_mutex *mutex)
{
    unsigned served = serve(mutex, PARK_RUN_SLOTS);
    unsigned total = served;
    for (; served != 0 && park_spin_is_crowd(served); total += served)
        served = serve(mutex, PARK_RUN_SLOTS - total);
    park_spin_note_batch(mutex, total);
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
    bool locked = await_turn(mutex, request, crowd);
    *served = request && withdraw(request);
    return locked;
}

void park_mutex_run_slow(park_mutex *mutex, void (*function)(void *arg), void *arg)
{
    bool served = false;
    if (!lock_or_delegate(mutex, function, arg, &served))
        return;
    PARK_ANNOTATE(locked, mutex);
    if (!served)
        function(arg);
    combine(mutex);
    PARK_ANNOTATE(unlocking, mutex);
    if (!park_mutex_release(mutex))
        park_misuse("park_mutex_run", "a function has unlocked the mutex", mutex);
}

void park_requests_after_fork(void)
{
    for (uint32_t i = 0; i < slots_in_use; i++)
        requests[i].state = FREE;
}
