/* What holds only under the preload. This program links libpark.so too. */
#include "posix.h"

#include <dlfcn.h>
#include <signal.h>
#include <string.h>

TestSuite(preloaded, .init = harness_start);

static pthread_rwlock_t rwlock;

static void lock_natively(void *native)
{
    park_mutex_lock(native);
    park_mutex_unlock(native);
}

Test(preloaded, a_native_lock_works_through_its_copy_of_libpark)
{
    static park_mutex native;
    Dl_info provider;
    REQUIRE(dladdr(dlsym(RTLD_DEFAULT, "park_stat"), &provider));
    REQUIRE(strstr(provider.dli_fname, "libpark-pthread"));
    park_mutex_lock(&native);
    SPAWN_PARKED(lock_natively, &native);
    park_mutex_unlock(&native);
    join_all();
}

static void wait_natively(void *event)
{
    REQUIRE_EQ(park_event_wait_timed(event, PARK_FOREVER, PARK_INTERRUPTIBLE), PARK_INTR);
}

Test(preloaded, a_signal_still_interrupts_a_native_wait)
{
    static park_event never;
    catch_signals(SA_RESTART);
    signal_and_join(SPAWN(wait_natively, &never));
}

Test(preloaded, unlocking_a_free_rwlock_is_an_error_and_does_no_harm)
{
    REQUIRE_EQ(pthread_rwlock_unlock(&rwlock), EPERM);
    write_and_unlock(&rwlock);
}

static void release_and_write(void)
{
    OK(pthread_rwlock_unlock(&rwlock));
    write_and_unlock(&rwlock);
}

/* glibc leaves the lock to the parent's writer, and takes a child's write unlock for a reader's. */
Test(preloaded, an_rwlock_held_across_fork_is_usable_whoever_waited)
{
    int (*const locks[])(pthread_rwlock_t *) = {pthread_rwlock_rdlock, pthread_rwlock_wrlock};
    for (size_t i = 0; i < COUNT_OF(locks); i++) {
        OK(locks[i](&rwlock));
        SPAWN_BLOCKED(write_and_unlock, &rwlock);
        require_child_succeeds(release_and_write);
        OK(pthread_rwlock_unlock(&rwlock));
        join_all();
    }
}
