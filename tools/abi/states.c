/* Prints the bytes that the inline paths leave in each object. Programs have them compiled in, so
 * the library must go on understanding them. `tools/dev abi` records the output. */
#include <park/park.h>

#include <stdio.h>

static void show(const char *step, const void *object, size_t size)
{
    printf("%s = ", step);
    for (size_t i = 0; i < size; i++)
        printf("%02x", ((const unsigned char *)object)[i]);
    printf("\n");
}

#define AFTER(call, object) (call, show(#object " after " #call, &(object), sizeof(object)))

static park_mutex mutex;
static park_raw_mutex raw;
static park_recursive_mutex recursive;
static park_rwmutex rw;
static park_seqlock seqlock;
static park_event event;
static park_once once;
static park_sem sem = PARK_SEM_INIT(5);
static park_barrier barrier = PARK_BARRIER_INIT(1);
static park_notification notification;
static park_shared_mutex shared;
static park_deadline deadline;

/* An owner differs from run to run, so it shows as 1 if it is the id that inline paths compare. */
static void show_recursive(const char *step)
{
    park_recursive_mutex shown = recursive;
    shown.owner = recursive.owner != 0 && recursive.owner == park_this_thread.id;
    show(step, &shown, sizeof shown);
}

#define RECURSIVE_AFTER(call) (call, show_recursive("recursive after " #call))

static int succeed(void *arg)
{
    return arg != NULL;
}

int main(void)
{
    AFTER(park_mutex_lock(&mutex), mutex);
    AFTER(park_mutex_unlock(&mutex), mutex);
    AFTER(park_raw_mutex_lock(&raw), raw);
    AFTER(park_raw_mutex_unlock(&raw), raw);
    park_recursive_mutex_lock(&recursive);
    RECURSIVE_AFTER(park_recursive_mutex_lock(&recursive));
    RECURSIVE_AFTER(park_recursive_mutex_unlock(&recursive));
    AFTER(park_rwmutex_lock(&rw), rw);
    AFTER(park_rwmutex_downgrade(&rw), rw);
    AFTER(park_rwmutex_runlock(&rw), rw);
    AFTER(park_rwmutex_rlock(&rw), rw);
    AFTER(park_seqlock_lock_write(&seqlock), seqlock);
    AFTER(park_seqlock_unlock_write(&seqlock), seqlock);
    AFTER(park_event_notify(&event), event);
    AFTER(park_once_call(&once, succeed, NULL), once);
    AFTER(park_sem_post(&sem), sem);
    AFTER(park_barrier_wait(&barrier), barrier);
    AFTER(park_notification_signal(&notification, 0x8001), notification);
    AFTER(park_shared_mutex_lock(&shared), shared);
    AFTER(deadline = PARK_FOREVER, deadline);

    park_critical_section section;
    AFTER(park_critical_section_begin(&section, &mutex), section.owned);
    AFTER(park_critical_section_end(&section), mutex);
    return 0;
}
