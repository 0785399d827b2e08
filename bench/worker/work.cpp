#include "work.h"

#include <algorithm>
#include <array>
#include <chrono>
#include <thread>

extern "C" __attribute__((noinline, aligned(64))) uint64_t bench_work(uint64_t value,
                                                                      uint32_t steps)
{
    for (uint32_t step = 0; step < steps; step++) {
        value = value * 0x9e3779b97f4a7c15U + 1;
        /* Keeps the compiler from folding several steps into one. */
        __asm__ __volatile__("" : "+r"(value));
    }
    return value;
}

double calibrate_step_ns()
{
    /* Trials are far shorter than a time slice, so preemption spoils too few to move the median. */
    constexpr uint32_t steps = 100000;
    std::array<int64_t, 101> trials{};
    uint64_t value = 1;
    for (int64_t &trial : trials) {
        int64_t start = now_ns();
        value = bench_work(value, steps);
        trial = now_ns() - start;
    }
    std::sort(trials.begin(), trials.end());
    int64_t median = trials[trials.size() / 2];
    return static_cast<double>(median) / steps;
}

int64_t now_ns()
{
    return std::chrono::nanoseconds(std::chrono::steady_clock::now().time_since_epoch()).count();
}

void sleep_ns(int64_t ns)
{
    std::this_thread::sleep_for(std::chrono::nanoseconds(ns));
}
