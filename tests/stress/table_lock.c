/* A preload whose unlock holds one lock that all mutexes share, as a table of waiters would. A
 * thread that is stopped in there holds up every mutex. */
#define _GNU_SOURCE

#include <dlfcn.h>
#include <pthread.h>
#include <sched.h>
#include <stdbool.h>

static int (*next_unlock)(pthread_mutex_t *mutex);
static bool table_locked;

__attribute__((constructor)) static void find_next_unlock(void)
{
    *(void **)&next_unlock = dlsym(RTLD_NEXT, "pthread_mutex_unlock");
}

int pthread_mutex_unlock(pthread_mutex_t *mutex)
{
    while (__atomic_exchange_n(&table_locked, true, __ATOMIC_ACQUIRE))
        sched_yield();
    int result = next_unlock(mutex);
    __atomic_store_n(&table_locked, false, __ATOMIC_RELEASE);
    return result;
}
