/* A library under test. Each file in peers/ wraps one in the types that the workloads expect:
 *
 *   Mutex      lock, unlock
 *   RwLock     lock, unlock, lock_shared, unlock_shared
 *   Cond       wait(Mutex &), signal, broadcast
 *   Semaphore  wait, post
 *   Barrier    Barrier(count), wait
 *
 * and adds the workloads that its types allow. */
#ifndef BENCH_PEER_H
#define BENCH_PEER_H

#include "harness.h"

#include <map>
#include <string>

using Workloads = std::map<std::string, std::function<void(const Options &)>>;

struct Library {
    std::string version;
    Workloads workloads;
};

Library libpark_library();
Library plain_library();
Library floor_library();
Library glibc_library();
Library adaptive_library();
Library nsync_library();
Library abseil_library();
Library tbb_library();
Library parking_lot_library();
Library folly_library();
Library distributed_library();

#endif
