/* What the guest keeps inside the opaque types of pthread.h. */
#ifndef CAPOS_LIBC_OBJECTS_H
#define CAPOS_LIBC_OBJECTS_H

#define PARK_NO_THREAD_SAFETY

#include "clock.h"

#include <park/park.h>
#include <pthread.h>

struct thread_attributes {
    size_t stack_size;
    size_t guard_size;
    int detach_state;
};

/* The kernel commits a stack's memory at once, and a guard's never. */
#define DEFAULT_THREAD_ATTRIBUTES \
    ((struct thread_attributes){256 << 10, 64 << 10, PTHREAD_CREATE_JOINABLE})

struct mutex {
    park_mutex lock;
    unsigned char type;
    /* These two are kept unless the type is normal. */
    unsigned depth;
    unsigned owner; /* a thread id, since the next thread may get an ended one's pthread_t */
};

/* As on glibc, a reader joins other readers past a waiting writer, since it may be one of them. */
struct rwlock {
    park_rwmutex lock;
    bool writing;
};

_Static_assert(sizeof(struct thread_attributes) <= sizeof(pthread_attr_t), "");
_Static_assert(sizeof(struct mutex) <= sizeof(pthread_mutex_t), "");
_Static_assert(sizeof(struct rwlock) <= sizeof(pthread_rwlock_t), "");
_Static_assert(sizeof(park_cond) <= sizeof(pthread_cond_t), "");
_Static_assert(sizeof(park_barrier) <= sizeof(pthread_barrier_t), "");
_Static_assert(sizeof(park_once) <= sizeof(pthread_once_t), "");

/* Of a normalised time. Both clocks are libpark's. */
static inline park_deadline to_deadline(const struct timespec *time)
{
    return (park_deadline){to_nanoseconds(time)};
}

#endif
