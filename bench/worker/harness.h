/* Runs the threads of one measurement, and observes them over a window of time. */
#ifndef BENCH_HARNESS_H
#define BENCH_HARNESS_H

#include <atomic>
#include <cstdint>
#include <functional>
#include <thread>
#include <vector>

#define ALWAYS_INLINE inline __attribute__((always_inline))

/* Two cache lines, because some CPUs fetch them in pairs. */
constexpr unsigned LINE = 128;

struct Options {
    uint32_t threads = 1;
    uint32_t window_us = 100000;
    uint32_t inside = 0;      /* steps of work under the lock */
    uint32_t outside = 0;     /* steps of work between sections */
    uint32_t locks = 1;       /* for the workloads with many */
    uint32_t write_ppm = 0;   /* writes per million operations on a reader-writer lock */
    uint32_t signal_held = 0; /* 1 signals a condition before the unlock, 0 after it */
    uint32_t stall_us = 0;    /* how long an extra thread holds the lock, just before the window */
    uint32_t busy = 0;        /* spinning processes for each usable CPU */
    uint32_t slack_us = 0;    /* the timer slack of the team, if not the default */

    /* For the open-loop workloads. */
    uint32_t period_us = 1000; /* the mean time between a thread's jobs */
    uint32_t polling = 0;      /* 1 pins each thread to a CPU, where it spins until a job is due */
    uint32_t burst = 1;        /* sections in a job */
    uint32_t rivals = 0;       /* further threads on the same lock, whose waits are not timed */
    uint32_t sleepers = 0;     /* further threads, asleep on another condition */
    uint32_t policy = 0;       /* the Policy of the timed threads */
    uint32_t rival_policy = 0;
    uint32_t rival_pause_us = 0; /* how long a rival sleeps between its sections */
};

enum Phase : uint32_t {
    WARMING,
    MEASURING,
    STOPPING
};

/* One thread's parameters and tallies. parking_lot/layout.rs has the same struct. */
struct alignas(LINE) Worker {
    std::atomic<uint64_t> ops{0}; /* the harness reads it while the thread runs */
    const std::atomic<Phase> *phase = nullptr;
    uint64_t seed = 0;
    uint64_t writes = 0;  /* write locks, items queued, or barrier rounds led */
    uint64_t added = 0;   /* the sum of what it put into the shared data */
    uint64_t removed = 0; /* and of what it took out */
    uint64_t errors = 0;  /* broken invariants that it saw */
    uint32_t index = 0;
    uint32_t inside = 0;
    uint32_t outside = 0;
    uint32_t write_ppm = 0;
    uint32_t signal_held = 0;
};

ALWAYS_INLINE bool stopping(const std::atomic<Phase> *phase)
{
    return phase->load(std::memory_order_relaxed) == STOPPING;
}

ALWAYS_INLINE void count_op(Worker &worker)
{
    worker.ops.store(worker.ops.load(std::memory_order_relaxed) + 1, std::memory_order_relaxed);
}

/* Sums over all threads and the whole run, for a workload to check against its shared data. */
struct Totals {
    uint64_t ops = 0;
    uint64_t writes = 0;
    uint64_t added = 0;
    uint64_t removed = 0;
    uint64_t errors = 0;
};

struct Team {
    uint32_t counted; /* the first threads: their operations make the throughput and fairness */
    uint32_t helpers; /* the rest */
    std::function<void(Worker &)> body;
    std::function<void()> before_window = nullptr;
};

/* Starts the team, lets it warm up, reports the figures of the window, and joins it. The calling
 * thread stays alive throughout, so glibc never takes its single-threaded short cuts. */
Totals run_team(const Options &options, const Team &team);

/* Adds a figure to the result, which print_report writes as one JSON object. */
void report(const char *name, double value);
void print_report();

/* Ends the process with status 1 unless the two are equal. */
void expect_equal(const char *what, uint64_t actual, uint64_t expected);

/* Ends the process with status 77: this system does not allow the measurement. */
[[noreturn]] void skip(const char *reason, int error);

/* Skips the measurement if the system allows no more threads. */
std::thread start_thread(std::function<void()> body);

/* The CPU time of the calling thread. */
int64_t thread_cpu_ns();

#endif
