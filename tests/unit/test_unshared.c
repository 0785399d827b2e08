/* <park/shared.h> on a backend that cannot cross processes. */
#include "unit.h"

#include <park/shared.h>

TestSuite(unshared, .init = harness_start);

static uint32_t word;
static park_shared_mutex mutex;

Test(unshared, every_call_that_could_sleep_or_wake_says_so_even_if_it_need_not)
{
    cr_assert_not(park_shared_is_supported());
    cr_assert_eq(park_shared_wait(&word, 0, PARK_FOREVER, 0), PARK_UNSUPPORTED);
    cr_assert_eq(park_shared_wait(&word, 1, PARK_FOREVER, 0), PARK_UNSUPPORTED);
    cr_assert_eq(park_shared_wake_one(&word), PARK_UNSUPPORTED);
    cr_assert_eq(park_shared_wake_all(&word), PARK_UNSUPPORTED);
    cr_assert_eq(park_shared_mutex_lock_timed(&mutex, PARK_FOREVER, 0), PARK_UNSUPPORTED);
    cr_assert_not(park_shared_mutex_is_locked(&mutex));
}

static void lock(void)
{
    park_shared_mutex_lock(&mutex);
}

Test(unshared, a_lock_that_has_no_result_aborts)
{
    require_misuse(lock, "park_shared_mutex_lock",
                   "the backend cannot share this memory between processes", &mutex);
}

Test(unshared, trylock_and_unlock_need_no_backend)
{
    cr_assert(park_shared_mutex_trylock(&mutex));
    cr_assert_not(park_shared_mutex_trylock(&mutex));
    park_shared_mutex_unlock(&mutex);
    cr_assert_not(park_shared_mutex_is_locked(&mutex));
}
