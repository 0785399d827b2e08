/* libpark, through its public headers and the library that applications link. */
#include "combining.h"
#include "fan_in.h"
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

struct Latch {
    park_group raw;

    explicit Latch(uint32_t count) : raw PARK_GROUP_INIT(count)
    {
    }

    void count_down()
    {
        park_group_done(&raw);
    }

    void wait()
    {
        park_group_wait(&raw);
    }
};

/* Each post goes to the next of four semaphores, and a wait is for any. */
struct FourSources {
    struct Semaphore {
        park_sem raw[4]{};
        unsigned posts = 0;

        void wait()
        {
            const park_source sources[] = {park_source_sem(&raw[0]), park_source_sem(&raw[1]),
                                           park_source_sem(&raw[2]), park_source_sem(&raw[3])};
            size_t which;
            park_wait_any(sources, 4, &which, nullptr, PARK_FOREVER, 0);
        }

        void post()
        {
            park_sem_post(&raw[posts++ % 4]);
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
    library.workloads["wait-any"] = run_semaphore<FourSources>;
    library.workloads["fan-in"] = run_fan_in<Latch>;
    return library;
}

Library plain_library()
{
    Library library{"(libpark's plain calls)", {}};
    add_combining_workloads<Plain<Libpark>>(library.workloads);
    library.workloads["wait-any"] = run_semaphore<Libpark>;
    return library;
}
