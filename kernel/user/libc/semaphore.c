/* Unnamed semaphores, over libpark's. */
#include "objects.h"

#include <errno.h>
#include <limits.h>
#include <semaphore.h>

_Static_assert(PARK_SEM_MAX == SEM_VALUE_MAX, "");

int sem_init(sem_t *sem, int shared, unsigned permits)
{
    if (shared || permits > SEM_VALUE_MAX)
        return through_errno(shared ? ENOSYS : EINVAL);
    park_sem_init((park_sem *)sem, permits);
    return 0;
}

int sem_destroy(sem_t *sem)
{
    (void)sem;
    return 0;
}

int sem_getvalue(sem_t *sem, int *permits)
{
    *permits = (int)park_sem_value((park_sem *)sem);
    return 0;
}

int sem_post(sem_t *sem)
{
    if (park_sem_value((park_sem *)sem) == SEM_VALUE_MAX)
        return through_errno(EOVERFLOW);
    park_sem_post((park_sem *)sem);
    return 0;
}

int sem_wait(sem_t *sem)
{
    park_sem_wait((park_sem *)sem);
    return 0;
}

int sem_trywait(sem_t *sem)
{
    return through_errno(park_sem_trywait((park_sem *)sem) ? 0 : EAGAIN);
}

int sem_timedwait(sem_t *sem, const struct timespec *deadline)
{
    if (!is_normalised(deadline))
        return through_errno(EINVAL);
    park_status status = park_sem_wait_timed((park_sem *)sem, to_deadline(deadline), 0);
    return through_errno(status == PARK_OK ? 0 : ETIMEDOUT);
}
