/* nsync, whose one lock type is both the mutex and the reader-writer lock. */
#include "workloads.h"

#include <dlfcn.h>
#include <nsync_cv.h>
#include <nsync_mu.h>

#include <climits>
#include <cstring>

namespace
{

struct Nsync {
    struct RwLock {
        nsync::nsync_mu raw{};

        void lock()
        {
            nsync::nsync_mu_lock(&raw);
        }

        void unlock()
        {
            nsync::nsync_mu_unlock(&raw);
        }

        void lock_shared()
        {
            nsync::nsync_mu_rlock(&raw);
        }

        void unlock_shared()
        {
            nsync::nsync_mu_runlock(&raw);
        }
    };

    using Mutex = RwLock;

    struct Cond {
        nsync::nsync_cv raw{};

        void wait(Mutex &mutex)
        {
            nsync::nsync_cv_wait(&raw, &mutex.raw);
        }

        void signal()
        {
            nsync::nsync_cv_signal(&raw);
        }

        void broadcast()
        {
            nsync::nsync_cv_broadcast(&raw);
        }
    };
};

/* nsync states its version only in the name of its shared library. */
std::string version()
{
    Dl_info info{};
    char path[PATH_MAX];
    if (!dladdr(reinterpret_cast<void *>(nsync::nsync_mu_lock), &info) ||
        !realpath(info.dli_fname, path))
        return "unknown";
    const char *suffix = std::strstr(path, ".so.");
    return suffix ? suffix + std::strlen(".so.") : "unknown";
}

} // namespace

Library nsync_library()
{
    Library library{version(), {}};
    add_mutex_workloads<Nsync>(library.workloads);
    add_read_write_workloads<Nsync>(library.workloads);
    add_condition_workloads<Nsync>(library.workloads);
    return library;
}
