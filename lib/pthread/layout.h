/* Where libpark's state lies inside glibc's types, for this library and for tools that read it.
 *
 * An object is either ours or glibc's, and says which in a field that glibc itself sets. So the
 * static initialisers work, and so does a shared object made by a process without this library.
 * Holders are kernel thread ids, in the fields where glibc keeps them and debuggers look. */
#ifndef PRELOAD_LAYOUT_H
#define PRELOAD_LAYOUT_H

#include <park/barrier.h>
#include <park/cond.h>
#include <park/mutex.h>
#include <park/rwmutex.h>

#include <pthread.h>
#include <sys/types.h>

/* pthread_mutex_t and mtx_t
 *
 *   __kind    0 to 3, a PTHREAD_MUTEX_*_NP: ours. With any other bit it is glibc's.
 *   __spins   its first byte is the park_mutex
 *   __owner   the holder; written just after the lock is taken, and cleared just before its release
 *   __count   how often the holder has locked a recursive mutex
 *   __nusers  the threads that will lock it again when their condition wait ends
 *   __lock    0, which leaves room to give a locked mutex to glibc
 */
static inline park_mutex *preload_mutex_word(pthread_mutex_t *mutex)
{
    return (park_mutex *)&mutex->__data.__spins;
}

/* Acquire: a thread that finds that the mutex has become glibc's must find __lock set too. */
static inline int preload_mutex_kind(const pthread_mutex_t *mutex)
{
    return PARK_LOAD(&mutex->__data.__kind, PARK_ACQUIRE);
}

static inline bool preload_kind_is_ours(int kind)
{
    return (unsigned)kind <= PTHREAD_MUTEX_ADAPTIVE_NP;
}

/* 0 if there is none. */
static inline pid_t preload_mutex_holder(const pthread_mutex_t *mutex)
{
    return PARK_LOAD(&mutex->__data.__owner, PARK_RELAXED);
}

/* pthread_rwlock_t
 *
 *   __shared        0: ours
 *   the first word  the park_rwmutex, which is never biased
 *   __cur_writer    the holder of the write lock, kept like a mutex's; readers are only counted
 *   __flags         a PTHREAD_RWLOCK_PREFER_*_NP
 */
static inline park_rwmutex *preload_rwlock_word(pthread_rwlock_t *rwlock)
{
    return (park_rwmutex *)rwlock;
}

static inline bool preload_rwlock_is_ours(const pthread_rwlock_t *rwlock)
{
    return rwlock->__data.__shared == 0;
}

/* 0 if there is none. */
static inline pid_t preload_rwlock_writer(const pthread_rwlock_t *rwlock)
{
    return PARK_LOAD(&rwlock->__data.__cur_writer, PARK_RELAXED);
}

/* pthread_cond_t and cnd_t. glibc's flag for a shared one has moved between its releases, but
 * always lies in `glibc_flags`, which is 0 in ours. */
struct preload_cond {
    park_cond word;
    bool monotonic;
    uint64_t unused[2];
    uint64_t glibc_flags[2];
};

/* pthread_barrier_t. glibc's count is never 0 in one of its own, and always in ours. */
struct preload_barrier {
    park_barrier word;
    uint32_t unused;
    uint32_t glibc_count;
};

_Static_assert(sizeof(struct preload_cond) <= sizeof(pthread_cond_t), "it fits");
_Static_assert(sizeof(struct preload_barrier) <= sizeof(pthread_barrier_t), "it fits");

#endif
