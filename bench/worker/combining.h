/* Sections that a peer may run on whichever thread has the lock, so that their data stays in one
 * cache. A peer takes part with `static void run(Mutex &, Section &)`. */
#ifndef BENCH_COMBINING_H
#define BENCH_COMBINING_H

#include "loops.h"
#include "peer.h"

/* A peer's ordinary lock and unlock, in that role. */
template <class Peer> struct Plain {
    using Mutex = typename Peer::Mutex;

    template <class Section> static void run(Mutex &mutex, Section &section)
    {
        std::lock_guard<Mutex> guard(mutex);
        section();
    }
};

/* Each section counts on five cache lines. */
template <class Peer> void run_combining(const Options &options)
{
    struct alignas(LINE) Line {
        uint64_t count = 0;
    };
    Line lines[5];
    alignas(LINE) typename Peer::Mutex mutex;
    auto body = [&](Worker &worker) {
        /* Captured by value, so that a thread that runs the section fetches only the closure. */
        auto section = [&lines, steps = worker.inside] {
            uint64_t count = lines[0].count;
            if (steps != 0)
                bench_work(count, steps);
            for (Line &line : lines)
                line.count = count + 1;
        };
        uint64_t value = worker.seed;
        repeat(worker, [&] {
            Peer::run(mutex, section);
            if (worker.outside != 0)
                value = bench_work(value, worker.outside);
        });
    };
    Totals totals = run_team(options, {options.threads, 0, body});
    for (const Line &line : lines)
        expect_equal("the counter", line.count, totals.ops);
}

template <class Peer> void add_combining_workloads(Workloads &workloads)
{
    workloads["combining"] = run_combining<Peer>;
}

#endif
