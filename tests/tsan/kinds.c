/* Every way to take and release a lock, behind one signature. */
#include "cases.h"

#include <sched.h>

#define PLAIN(name, function, member) \
    static void name(any_lock *lock)  \
    {                                 \
        function(&lock->member);      \
    }

#define RETRIED(name, function, member)  \
    static void name(any_lock *lock)     \
    {                                    \
        while (!function(&lock->member)) \
            sched_yield();               \
    }

#define TIMED(name, function, member)                               \
    static void name(any_lock *lock)                                \
    {                                                               \
        CHECK(function(&lock->member, PARK_FOREVER, 0) == PARK_OK); \
    }

PLAIN(mutex_lock, park_mutex_lock, mutex)
RETRIED(mutex_try, park_mutex_trylock, mutex)
TIMED(mutex_timed, park_mutex_lock_timed, mutex)
PLAIN(mutex_unlock, park_mutex_unlock, mutex)
PLAIN(mutex_unlock_fair, park_mutex_unlock_fair, mutex)
PLAIN(mutex_try_unlock, park_mutex_try_unlock, mutex)

PLAIN(raw_lock, park_raw_mutex_lock, raw)
RETRIED(raw_try, park_raw_mutex_trylock, raw)
PLAIN(raw_unlock, park_raw_mutex_unlock, raw)

RETRIED(recursive_try, park_recursive_mutex_trylock, recursive)
TIMED(recursive_timed, park_recursive_mutex_lock_timed, recursive)
PLAIN(recursive_unlock, park_recursive_mutex_unlock, recursive)

PLAIN(write_lock, park_rwmutex_lock, rw)
RETRIED(write_try, park_rwmutex_trylock, rw)
TIMED(write_timed, park_rwmutex_lock_timed, rw)
PLAIN(write_unlock, park_rwmutex_unlock, rw)

PLAIN(read_lock, park_rwmutex_rlock, rw)
RETRIED(read_try, park_rwmutex_tryrlock, rw)
TIMED(read_timed, park_rwmutex_rlock_timed, rw)
PLAIN(read_unlock, park_rwmutex_runlock, rw)

PLAIN(seq_lock, park_seqlock_lock_write, seq)
PLAIN(seq_unlock, park_seqlock_unlock_write, seq)

static void reenter_lock(any_lock *lock)
{
    park_recursive_mutex_lock(&lock->recursive);
    park_recursive_mutex_lock(&lock->recursive);
    park_recursive_mutex_unlock(&lock->recursive);
}

const struct kind kinds[] = {
    {"mutex", mutex_lock, mutex_unlock, EXCLUSIVE | ORDERED | ANY_THREAD},
    {"mutex_try", mutex_try, mutex_try_unlock, EXCLUSIVE | GIVES_UP | ANY_THREAD},
    {"mutex_timed", mutex_timed, mutex_unlock_fair, EXCLUSIVE | GIVES_UP | ANY_THREAD},
    {"raw", raw_lock, raw_unlock, EXCLUSIVE | ORDERED},
    {"raw_try", raw_try, raw_unlock, EXCLUSIVE | GIVES_UP},
    {"recursive", reenter_lock, recursive_unlock, EXCLUSIVE | ORDERED},
    {"recursive_try", recursive_try, recursive_unlock, EXCLUSIVE | GIVES_UP},
    {"recursive_timed", recursive_timed, recursive_unlock, EXCLUSIVE | GIVES_UP},
    {"write", write_lock, write_unlock, EXCLUSIVE | ORDERED | ANY_THREAD},
    {"write_try", write_try, write_unlock, EXCLUSIVE | GIVES_UP},
    {"write_timed", write_timed, write_unlock, EXCLUSIVE | GIVES_UP},
    {"read", read_lock, read_unlock, SHARED | ORDERED},
    {"read_try", read_try, read_unlock, SHARED | GIVES_UP},
    {"read_timed", read_timed, read_unlock, SHARED | GIVES_UP},
    {"seqlock", seq_lock, seq_unlock, EXCLUSIVE | ORDERED},
    {NULL, NULL, NULL, 0},
};
