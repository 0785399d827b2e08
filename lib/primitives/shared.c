/* The lot is one process's own, so these sleep on the shared word itself. */
#include "tsan.h"

#include "lot/call.h"
#include "policy/spin.h"
#include "shared_backend.h"

#include <park/detail/runtime.h>
#include <park/shared.h>

enum {
    UNLOCKED,
    LOCKED,
    CONTENDED
};

/* A wake dies with the process that was about to send it, or that it woke. So a mutex's sleepers
 * look again this often. */
#define RECHECK_NS INT64_C(250000000)

bool park_shared_is_supported(void)
{
    return park_backend_can_share;
}

static void check_alignment(const char *function, const uint32_t *word)
{
    if ((uintptr_t)word % sizeof *word != 0)
        park_misuse(function, "the word is not aligned", word);
}

/* A request could not wake a thread that sleeps on the shared word. */
static struct park_call begin_shared_call(const char *function, const void *address,
                                          park_deadline deadline, park_flags flags)
{
    if (flags & PARK_STOPPABLE)
        park_misuse(function, "a wait between processes cannot be PARK_STOPPABLE", address);
    return park_call_begin(function, address, deadline, flags);
}

/* One sleep, which lasts at most `longest`. PARK_OK means that the caller should look again.
 * That is so after an interruption too, since the same sleep may have taken a wake. */
static park_status sleep_on(const uint32_t *word, uint32_t expected, struct park_call *call,
                            int64_t longest)
{
    int64_t timeout;
    park_status status = park_call_prepare_sleep(call, &timeout);
    if (status != PARK_OK)
        return status;
    status = park_backend_shared_wait(word, expected, longest < timeout ? longest : timeout,
                                      call->interruptible);
    call->interrupted = status == PARK_INTR && call->interruptible;
    return status == PARK_UNSUPPORTED ? status : PARK_OK;
}

park_status park_shared_wait(const uint32_t *word, uint32_t expected, park_deadline deadline,
                             park_flags flags)
{
    check_alignment(__func__, word);
    if (!park_backend_can_share)
        return PARK_UNSUPPORTED;
    struct park_call call = begin_shared_call(__func__, word, deadline, flags);
    park_status status = PARK_OK;
    while (status == PARK_OK && PARK_LOAD(word, PARK_ACQUIRE) == expected)
        status = sleep_on(word, expected, &call, PARK_NEVER);
    if (status == PARK_OK)
        PARK_ANNOTATE(acquire, word);
    return park_call_end(&call, status);
}

park_status park_shared_wake_one(const uint32_t *word)
{
    check_alignment(__func__, word);
    return park_backend_shared_wake(word, 1);
}

park_status park_shared_wake_all(const uint32_t *word)
{
    check_alignment(__func__, word);
    return park_backend_shared_wake(word, INT32_MAX);
}

static bool take_if_free(park_shared_mutex *mutex)
{
    uint32_t state = UNLOCKED;
    return PARK_CAS(&mutex->state, &state, LOCKED, PARK_ACQUIRE);
}

static bool spin_to_take(park_shared_mutex *mutex)
{
    struct park_spin spin;
    bool taken = false;
    park_spin_begin(&spin, mutex, PARK_SPIN_FOR_LOCK);
    while (!taken && park_spin_again(&spin))
        taken = PARK_LOAD(&mutex->state, PARK_RELAXED) == UNLOCKED && take_if_free(mutex);
    return park_spin_end(&spin, taken);
}

__attribute__((noinline)) static park_status contend_for(const char *function,
                                                         park_shared_mutex *mutex,
                                                         park_deadline deadline, park_flags flags)
{
    check_alignment(function, &mutex->state);
    struct park_call call = begin_shared_call(function, mutex, deadline, flags);
    if (park_call_is_due(&call))
        return PARK_TIMEOUT;
    if (spin_to_take(mutex))
        return PARK_OK;
    park_status status = PARK_OK;
    while (status == PARK_OK && PARK_SWAP(&mutex->state, CONTENDED, PARK_ACQUIRE) != UNLOCKED)
        status = sleep_on(&mutex->state, CONTENDED, &call, RECHECK_NS);
    return park_call_end(&call, status);
}

static inline park_status lock_shared(const char *function, park_shared_mutex *mutex,
                                      park_deadline deadline, park_flags flags)
{
    if (!park_backend_can_share)
        return PARK_UNSUPPORTED;
    park_status status =
        take_if_free(mutex) ? PARK_OK : contend_for(function, mutex, deadline, flags);
    if (status == PARK_OK)
        PARK_ANNOTATE(acquire, mutex);
    return status;
}

void park_shared_mutex_lock(park_shared_mutex *mutex)
{
    if (lock_shared(__func__, mutex, PARK_FOREVER, 0) != PARK_OK)
        park_misuse(__func__, "the backend cannot share this memory between processes", mutex);
}

bool park_shared_mutex_trylock(park_shared_mutex *mutex)
{
    bool taken = take_if_free(mutex);
    if (taken)
        PARK_ANNOTATE(acquire, mutex);
    return taken;
}

park_status park_shared_mutex_lock_timed(park_shared_mutex *mutex, park_deadline deadline,
                                         park_flags flags)
{
    return lock_shared(__func__, mutex, deadline, flags);
}

void park_shared_mutex_unlock(park_shared_mutex *mutex)
{
    PARK_ANNOTATE(release, mutex);
    uint32_t state = PARK_SWAP(&mutex->state, UNLOCKED, PARK_RELEASE);
    if (PARK_LIKELY(state == LOCKED))
        return;
    if (state == UNLOCKED)
        park_misuse(__func__, "the mutex is not locked", mutex);
    park_backend_shared_wake(&mutex->state, 1);
}

bool park_shared_mutex_is_locked(const park_shared_mutex *mutex)
{
    return PARK_LOAD(&mutex->state, PARK_RELAXED) != UNLOCKED;
}
