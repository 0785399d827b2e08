/* A plug-in with locks of its own, and with more thread-local data than any static reserve. */
#undef NDEBUG
#include <park/park.h>

#include <assert.h>

static _Thread_local volatile char scratch[64 * 1024];

static park_mutex mutex;
static park_recursive_mutex recursive;
static park_rwmutex rw;
static park_event never;
static int visits;

/* Returns how often it has been called. It uses all that libpark keeps for a thread. */
int work(void)
{
    scratch[sizeof scratch - 1]++;
    assert(park_event_wait_timed(&never, park_deadline_in(20000), 0) == PARK_TIMEOUT);

    park_rwmutex_rlock(&rw);
    for (int i = 0; i < 1000; i++) {
        assert(park_rwmutex_tryrlock(&rw));
        park_rwmutex_runlock(&rw);
    }
    park_rwmutex_runlock(&rw);

    park_critical_section section;
    park_critical_section_begin(&section, &mutex);
    park_recursive_mutex_lock(&recursive);
    int count = ++visits;
    park_recursive_mutex_unlock(&recursive);
    park_critical_section_end(&section);
    return count;
}

int try_to_own(void *lock)
{
    return park_recursive_mutex_trylock(lock);
}
