/* Takes locks as its arguments say, for --lock-order. Each argument is run by a thread of its own,
 * one after the other, so nothing ever hangs. In an argument, a letter names one of the mutexes a
 * to o, or of the rwlocks p to z, and takes it. All are released at the end. Before a letter:
 *
 *   ?  tries it                      %  reads it
 *   @  takes it with a deadline      -  releases it now
 *   !  destroys and initialises it   =  overwrites it with a new one, as C++ does
 *
 * A number takes that many new mutexes, each on its own. */
#include "stage.h"

#include <ctype.h>
#include <stdbool.h>
#include <stdlib.h>
#include <time.h>

static pthread_mutex_t mutexes['p' - 'a'];
static pthread_rwlock_t rwlocks['z' - 'p' + 1];

static int act_on_mutex(pthread_mutex_t *mutex, char how, const struct timespec *deadline)
{
    switch (how) {
    case '?':
        return pthread_mutex_trylock(mutex);
    case '@':
        return pthread_mutex_timedlock(mutex, deadline);
    case '-':
        return pthread_mutex_unlock(mutex);
    case '!':
        return pthread_mutex_destroy(mutex) || pthread_mutex_init(mutex, NULL);
    case '=':
        /* NOLINTNEXTLINE(cert-fio38-c,misc-non-copyable-objects): as a constructor does. */
        *mutex = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
        return 0;
    default:
        return pthread_mutex_lock(mutex) != 0; /* site: lock */
    }
}

static int act_on_rwlock(pthread_rwlock_t *rwlock, char how, const struct timespec *deadline)
{
    switch (how) {
    case '?':
        return pthread_rwlock_trywrlock(rwlock);
    case '@':
        return pthread_rwlock_timedwrlock(rwlock, deadline);
    case '%':
        return pthread_rwlock_rdlock(rwlock);
    case '-':
        return pthread_rwlock_unlock(rwlock);
    case '!':
        return pthread_rwlock_destroy(rwlock) || pthread_rwlock_init(rwlock, NULL);
    case '=':
        *rwlock = (pthread_rwlock_t)PTHREAD_RWLOCK_INITIALIZER;
        return 0;
    default:
        return pthread_rwlock_wrlock(rwlock);
    }
}

static void act(int lock, char how)
{
    struct timespec deadline = {time(NULL) + 1000, 0};
    require((lock < 'p' ? act_on_mutex(&mutexes[lock - 'a'], how, &deadline)
                        : act_on_rwlock(&rwlocks[lock - 'p'], how, &deadline)) == 0);
}

static void take_new_mutexes(long count)
{
    for (; count > 0; count--) {
        pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
        require(pthread_mutex_lock(&mutex) == 0 && pthread_mutex_unlock(&mutex) == 0);
    }
}

static void *run(void *argument)
{
    int held['z' + 1] = {0};
    for (char *at = argument; *at;) {
        if (isdigit((unsigned char)*at)) {
            take_new_mutexes(strtol(at, &at, 10));
            continue;
        }
        char how = ' ';
        if (!islower((unsigned char)*at))
            how = *at++;
        int lock = (unsigned char)*at++;
        act(lock, how);
        if (how != '!' && how != '=')
            held[lock] += how == '-' ? -1 : 1;
    }
    for (int lock = 'a'; lock <= 'z'; lock++) {
        while (held[lock]-- > 0)
            act(lock, '-');
    }
    return NULL;
}

int main(int argc, char **argv)
{
    for (int i = 1; i < argc; i++)
        finish(start_thread(run, argv[i]));
}
