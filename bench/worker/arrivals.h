/* What the open-loop workloads share: when jobs arrive, and how long they waited. */
#ifndef BENCH_ARRIVALS_H
#define BENCH_ARRIVALS_H

#include "harness.h"

#include <random>
#include <vector>

/* The arrival times of one thread's jobs. They are fixed by the seed, so a thread that is held up
 * finds its next jobs already due, and every peer is offered the same load. */
class Arrivals
{
  public:
    Arrivals(const Options &options, const Worker &worker);

    /* Returns when the next job is due. */
    void await();

    /* Adds to the wait of the current job the time that it stood in line because earlier ones
     * waited. Lateness of the timer or the scheduler is left out: it is not the lock's doing. */
    int64_t with_backlog(int64_t wait_ns);

  private:
    std::minstd_rand random;
    std::uniform_int_distribution<int64_t> gap_ns;
    int64_t due_ns;
    int64_t backlog_ns = 0;
    bool polls;
};

/* The waits of the first `threads` threads of a team. */
class Waits
{
  public:
    explicit Waits(uint32_t threads);

    /* Counts a job, and keeps its wait if the warm-up is over. */
    void record(Worker &worker, int64_t wait_ns);

    /* Reports the percentiles, once the team has been joined. */
    void report_percentiles() const;

  private:
    struct alignas(LINE) List {
        std::vector<int64_t> ns;
    };

    std::vector<List> lists;
};

#endif
