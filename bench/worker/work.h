/* The work that every peer does inside and outside its locks. */
#ifndef BENCH_WORK_H
#define BENCH_WORK_H

#include <cstdint>

/* A chain of `steps` dependent multiplications. It is out of line so that the C++ and the Rust
 * loops run the same machine code. Pass each result to the next call, or the CPU overlaps them. */
extern "C" uint64_t bench_work(uint64_t value, uint32_t steps);

/* The time that one step takes on this machine. */
double calibrate_step_ns();

int64_t now_ns();
void sleep_ns(int64_t ns);

#endif
