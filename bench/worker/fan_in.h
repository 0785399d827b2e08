/* Rounds in which one thread starts the others through a latch, and then gathers them through each
 * of `locks` more. A Latch has Latch(count), count_down and wait. */
#ifndef BENCH_FAN_IN_H
#define BENCH_FAN_IN_H

#include "harness.h"

#include <optional>

/* An operation is one gathering. */
template <class Latch> void run_fan_in(const Options &options)
{
    struct alignas(LINE) Line {
        std::optional<Latch> latch;
        bool last = false;
    };
    struct alignas(LINE) Stamp {
        uint64_t round = 0;
    };
    /* Two starts, since the next must exist before this one opens. */
    Line starts[2];
    std::vector<Line> finishes(options.locks);
    std::vector<Stamp> stamps(options.threads);
    starts[1].latch.emplace(1);

    auto gather = [&](Worker &worker, uint64_t round) {
        bool last = starts[round % 2].last = stopping(worker.phase);
        starts[(round + 1) % 2].latch.emplace(1);
        for (Line &finish : finishes)
            finish.latch.emplace(options.threads);
        starts[round % 2].latch->count_down();
        for (Line &finish : finishes) {
            finish.latch->wait();
            count_op(worker);
        }
        if (stamps[round % options.threads].round != round)
            worker.errors++;
        return !last;
    };
    auto report_in = [&](const Worker &worker, uint64_t round) {
        starts[round % 2].latch->wait();
        bool last = starts[round % 2].last;
        stamps[worker.index - 1].round = round;
        for (Line &finish : finishes)
            finish.latch->count_down();
        return !last;
    };
    auto body = [&](Worker &worker) {
        uint64_t round = 1;
        while (worker.index == 0 ? gather(worker, round) : report_in(worker, round))
            round++;
    };
    Totals totals = run_team(options, {1, options.threads, body});
    expect_equal("the number of early departures", totals.errors, 0);
}

/* With std::latch, from a file that is compiled as C++20. */
void run_standard_fan_in(const Options &options);

#endif
