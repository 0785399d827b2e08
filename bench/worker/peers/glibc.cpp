/* The C library's own primitives, with its default and its adaptive (spinning) mutex. */
#include "combining.h"
#include "fan_in.h"
#include "workloads.h"

#include <gnu/libc-version.h>
#include <pthread.h>
#include <semaphore.h>

namespace
{

constexpr pthread_mutex_t DEFAULT_MUTEX = PTHREAD_MUTEX_INITIALIZER;
constexpr pthread_mutex_t ADAPTIVE_MUTEX = PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP;

template <const pthread_mutex_t &Initial> struct Glibc {
    struct Mutex {
        pthread_mutex_t raw = Initial;

        void lock()
        {
            pthread_mutex_lock(&raw);
        }

        void unlock()
        {
            pthread_mutex_unlock(&raw);
        }
    };

    struct RwLock {
        pthread_rwlock_t raw = PTHREAD_RWLOCK_INITIALIZER;

        void lock()
        {
            pthread_rwlock_wrlock(&raw);
        }

        void unlock()
        {
            pthread_rwlock_unlock(&raw);
        }

        void lock_shared()
        {
            pthread_rwlock_rdlock(&raw);
        }

        void unlock_shared()
        {
            pthread_rwlock_unlock(&raw);
        }
    };

    struct Cond {
        pthread_cond_t raw = PTHREAD_COND_INITIALIZER;

        void wait(Mutex &mutex)
        {
            pthread_cond_wait(&raw, &mutex.raw);
        }

        void signal()
        {
            pthread_cond_signal(&raw);
        }

        void broadcast()
        {
            pthread_cond_broadcast(&raw);
        }
    };

    struct Semaphore {
        sem_t raw{};

        Semaphore()
        {
            sem_init(&raw, 0, 0);
        }

        void wait()
        {
            while (sem_wait(&raw) != 0) {
            }
        }

        void post()
        {
            sem_post(&raw);
        }
    };

    struct Barrier {
        pthread_barrier_t raw{};

        explicit Barrier(uint32_t count)
        {
            pthread_barrier_init(&raw, nullptr, count);
        }

        bool wait()
        {
            return pthread_barrier_wait(&raw) != 0;
        }
    };
};

} // namespace

Library glibc_library()
{
    Library library{gnu_get_libc_version(), {}};
    add_mutex_workloads<Glibc<DEFAULT_MUTEX>>(library.workloads);
    add_combining_workloads<Plain<Glibc<DEFAULT_MUTEX>>>(library.workloads);
    add_read_write_workloads<Glibc<DEFAULT_MUTEX>>(library.workloads);
    add_condition_workloads<Glibc<DEFAULT_MUTEX>>(library.workloads);
    add_semaphore_and_barrier_workloads<Glibc<DEFAULT_MUTEX>>(library.workloads);
    library.workloads["fan-in"] = run_standard_fan_in;
    return library;
}

Library adaptive_library()
{
    Library library{gnu_get_libc_version(), {}};
    add_mutex_workloads<Glibc<ADAPTIVE_MUTEX>>(library.workloads);
    add_condition_workloads<Glibc<ADAPTIVE_MUTEX>>(library.workloads);
    return library;
}
