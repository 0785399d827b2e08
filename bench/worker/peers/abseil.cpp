/* Abseil, whose one lock type is both the mutex and the reader-writer lock. */
#include "workloads.h"

#include <absl/synchronization/mutex.h>

/* The only names that Abseil had in 2022 are deprecated by now, and inline to the new ones. */
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"

namespace
{

struct Abseil {
    struct RwLock {
        absl::Mutex raw;

        void lock()
        {
            raw.Lock();
        }

        void unlock()
        {
            raw.Unlock();
        }

        void lock_shared()
        {
            raw.ReaderLock();
        }

        void unlock_shared()
        {
            raw.ReaderUnlock();
        }
    };

    using Mutex = RwLock;

    struct Cond {
        absl::CondVar raw;

        void wait(Mutex &mutex)
        {
            raw.Wait(&mutex.raw);
        }

        void signal()
        {
            raw.Signal();
        }

        void broadcast()
        {
            raw.SignalAll();
        }
    };
};

} // namespace

Library abseil_library()
{
    /* As in a release build, however the installed library was compiled. */
    absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
    Library library{ABSEIL_VERSION, {}};
    add_mutex_workloads<Abseil>(library.workloads);
    add_read_write_workloads<Abseil>(library.workloads);
    add_condition_workloads<Abseil>(library.workloads);
    return library;
}
