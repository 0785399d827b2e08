/* Built twice with different NAMEs. The code is the same, so the second is loaded where the first
 * was, and waits with the same return addresses. */
#include <pthread.h>
#include <stdlib.h>

#define JOIN(a, b) a##b
#define NAMED(prefix, suffix) JOIN(prefix, suffix)

static pthread_mutex_t NAMED(NAME, _lock) = PTHREAD_MUTEX_INITIALIZER;

static void NAMED(NAME, _waits)(pthread_mutex_t *lock)
{
    if (pthread_mutex_timedlock(lock, &(struct timespec){0}) == 0) /* site: plugin */
        abort();
}

void wait_in_plugin(void)
{
    pthread_mutex_lock(&NAMED(NAME, _lock));
    NAMED(NAME, _waits)(&NAMED(NAME, _lock));
    pthread_mutex_unlock(&NAMED(NAME, _lock));
}
