/* Takes locks, and sleeps until a deadline. It needs only libpark's headers, so that any
 * compiler can build it. The exit status names the step that failed. */
#include <park/park.h>

int main(void)
{
    static park_event never;
    static park_mutex mutex;
    static park_recursive_mutex recursive;
    park_mutex_lock(&mutex);
    if (park_mutex_trylock(&mutex))
        return 1;
    park_mutex_unlock(&mutex);
    park_recursive_mutex_lock(&recursive);
    if (!park_recursive_mutex_trylock(&recursive))
        return 2;

    /* A kernel that read the nanoseconds as the high half of the seconds would never return. */
    park_deadline deadline = park_deadline_in(20000000);
    if (park_event_wait_timed(&never, deadline, 0) != PARK_TIMEOUT)
        return 3;
    return park_now() < deadline.ns ? 4 : 0;
}
