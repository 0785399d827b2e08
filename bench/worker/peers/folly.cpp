/* folly's SharedMutex, as a mutex and as a reader-writer lock, and its DistributedMutex.
 *
 * Debian has no folly, so the static checks read this file without it. */
#ifdef FOLLY_RELEASE

#include "combining.h"
#include "workloads.h"

#include <folly/SharedMutex.h>
#include <folly/synchronization/DistributedMutex.h>

namespace
{

struct Folly {
    using Mutex = folly::SharedMutex;
    using RwLock = folly::SharedMutex;
};

struct Distributed {
    using Mutex = folly::DistributedMutex;

    template <class Section> static void run(Mutex &mutex, Section &section)
    {
        mutex.lock_combine(section);
    }
};

} // namespace

/* A reader keeps its last slot until it finds that slot taken, and two slots share a cache line.
 * So threads on different CPUs can settle side by side for a whole run, at a fraction of folly's
 * speed. Three nested read locks make the thread collide with itself, which moves it to the slots
 * of the CPU that it is on. */
template <> void tend_reader(Pair<Folly> &pair, Worker &worker)
{
    {
        folly::SharedMutex spare;
        std::shared_lock<folly::SharedMutex> in_the_word(spare);
        std::shared_lock<folly::SharedMutex> in_the_last_slot(spare);
        std::shared_lock<folly::SharedMutex> in_a_new_slot(spare);
    }
    folly::SharedMutexToken token;
    pair.lock.lock_shared(token);
    worker.added++;
    worker.removed += token.state_ == folly::SharedMutexToken::State::LockedDeferredShared ? 1 : 0;
    pair.lock.unlock_shared(token);
}

Library folly_library()
{
    Library library{FOLLY_RELEASE, {}};
    add_mutex_workloads<Folly>(library.workloads);
    add_read_write_workloads<Folly>(library.workloads);
    return library;
}

Library distributed_library()
{
    Library library{FOLLY_RELEASE, {}};
    add_mutex_workloads<Distributed>(library.workloads);
    add_combining_workloads<Distributed>(library.workloads);
    return library;
}

#endif
