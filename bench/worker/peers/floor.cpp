/* The floor for the uncontended row: one locked instruction and a plain store. It cannot sleep, so
 * it is no peer. */
#include "workloads.h"

#include <atomic>

namespace
{

struct Floor {
    struct Mutex {
        std::atomic<bool> held{false};

        void lock()
        {
            while (held.exchange(true, std::memory_order_acquire)) {
            }
        }

        void unlock()
        {
            held.store(false, std::memory_order_release);
        }
    };
};

} // namespace

Library floor_library()
{
    return {"", {{"mutex", run_mutex<Floor>}}};
}
