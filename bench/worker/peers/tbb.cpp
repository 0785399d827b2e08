/* oneTBB's blocking locks. It has no condition variable. */
#include "workloads.h"

#include <oneapi/tbb/mutex.h>
#include <oneapi/tbb/rw_mutex.h>

namespace
{

struct Tbb {
    using Mutex = tbb::mutex;
    using RwLock = tbb::rw_mutex;
};

} // namespace

Library tbb_library()
{
    Library library{ONETBB_VERSION, {}};
    add_mutex_workloads<Tbb>(library.workloads);
    add_read_write_workloads<Tbb>(library.workloads);
    return library;
}
