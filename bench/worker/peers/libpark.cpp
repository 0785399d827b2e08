/* libpark, through its public headers and the library that applications link. */
#include "combining.h"
#include "workloads.h"

#include <park/park.h>

namespace
{

struct Libpark {
    struct Mutex {
        park_mutex raw{};

        void lock()
        {
            park_mutex_lock(&raw);
        }

        void unlock()
        {
            park_mutex_unlock(&raw);
        }
    };

    template <class Section> static void run(Mutex &mutex, Section &section)
    {
        park_mutex_run(
            &mutex.raw, [](void *closure) { (*static_cast<Section *>(closure))(); }, &section);
    }

    struct RwLock {
        park_rwmutex raw{};

        void lock()
        {
            park_rwmutex_lock(&raw);
        }

        void unlock()
        {
            park_rwmutex_unlock(&raw);
        }

        void lock_shared()
        {
            park_rwmutex_rlock(&raw);
        }

        void unlock_shared()
        {
            park_rwmutex_runlock(&raw);
        }
    };

    struct Cond {
        park_cond raw{};

        void wait(Mutex &mutex)
        {
            park_cond_wait(&raw, &mutex.raw);
        }

        void signal()
        {
            park_cond_signal(&raw);
        }

        void broadcast()
        {
            park_cond_broadcast(&raw);
        }
    };

    struct Semaphore {
        park_sem raw{};

        void wait()
        {
            park_sem_wait(&raw);
        }

        void post()
        {
            park_sem_post(&raw);
        }
    };

    struct Barrier {
        park_barrier raw{};

        explicit Barrier(uint32_t count)
        {
            park_barrier_init(&raw, count);
        }

        bool wait()
        {
            return park_barrier_wait(&raw);
        }
    };
};

} // namespace

Library libpark_library()
{
    Library library{std::string(park_version()) + " (" + park_backend_name() + ")", {}};
    add_mutex_workloads<Libpark>(library.workloads);
    add_combining_workloads<Libpark>(library.workloads);
    add_read_write_workloads<Libpark>(library.workloads);
    add_condition_workloads<Libpark>(library.workloads);
    add_semaphore_and_barrier_workloads<Libpark>(library.workloads);
    return library;
}

Library plain_library()
{
    Library library{"(libpark's lock and unlock)", {}};
    add_combining_workloads<Plain<Libpark>>(library.workloads);
    return library;
}
