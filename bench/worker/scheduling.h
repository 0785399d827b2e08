/* Where and how the kernel runs the calling thread. */
#ifndef BENCH_SCHEDULING_H
#define BENCH_SCHEDULING_H

#include <cstdint>
#include <vector>

enum Policy : uint32_t {
    ORDINARY,
    REAL_TIME, /* SCHED_FIFO */
    DEADLINE,  /* SCHED_DEADLINE, with 5 ms in every 10 */
    IDLE       /* SCHED_IDLE */
};

/* Skips the measurement if the process may not. `priority` is for REAL_TIME. */
void set_policy(uint32_t policy, uint32_t priority = 1);

/* The CPUs of the process as it started. */
const std::vector<unsigned> &usable_cpus();

/* Binds the thread to one of those, counting round. */
void pin_to_cpu(uint32_t index);

#endif
