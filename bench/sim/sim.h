/* The simulated machine, as the code that runs on it sees it. Times are virtual nanoseconds. */
#ifndef SIM_H
#define SIM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    SIM_MAX_CPUS = 256,
    SIM_MAX_THREADS = 1024,
    SIM_MAX_LOCKS = 64,
    SIM_MAX_LINES = 8,
    SIM_LINE = 64
};

#define SIM_NEVER 1e18

/* X(name, least, most). catalog.py says what each means, and gives the values. */
/* clang-format off */
#define SIM_SETTINGS(X) \
    X(cpus, 1, SIM_MAX_CPUS) X(threads, 1, SIM_MAX_THREADS) X(seed, 0, 1e15) \
    X(duration, 1e3, 1e12) X(steps, 1e3, 1e12) \
    X(inside, 0, 1e9) X(outside, 0, 1e9) X(lines, 0, SIM_MAX_LINES) X(locks, 1, SIM_MAX_LOCKS) \
    X(writes, 0, 1) X(slots, 1, 1024) X(call, 0, 1e6) \
    X(group, 4, SIM_MAX_CPUS) X(socket, 4, SIM_MAX_CPUS) \
    X(near, 1, 1e6) X(far, 1, 1e6) X(remote, 1, 1e6) X(keep, 0, 1) X(share, 0, 1) \
    X(hit, 0.01, 1e6) X(atomic, 0, 1e6) X(pause, 0.01, 1e6) X(clock, 0.01, 1e6) \
    X(syscall, 0, 1e6) X(bucket, 0, 1e6) X(wake, 0, 1e6) X(latency, 0, 1e9) X(swap, 0, 1e6) \
    X(slack, 0, 1e9) X(slice, 1e4, 1e12)
/* clang-format on */

#define SIM_FIELD(name, least, most) double name;
extern struct sim_settings {
    _Alignas(SIM_LINE) SIM_SETTINGS(SIM_FIELD)
} sim;

__attribute__((noreturn, format(printf, 1, 2))) void sim_fail(const char *format, ...);

/* From 0 up to 1, by the seed. */
double sim_random(void);

unsigned sim_self(void);
double sim_now(void);

/* Computes for `ns`, give or take a quarter, so that threads do not march in step. */
void sim_work(double ns);
void sim_pause(void);

/* A plain access. Instrumented code makes these calls by itself. */
void sim_touch(const void *address, bool write);

/* A loop of loads and pauses, at the price of one step for each write to the line. Returns false if
 * the word still holds `value` at `deadline`. */
bool sim_spin_while(const uint32_t *word, uint32_t value, double deadline);

void sim_yield(void);
void sim_futex_wait(const uint32_t *word, uint32_t expected, double timeout);
unsigned sim_futex_wake(const uint32_t *word, unsigned most);

/* What a run reports. A wait that has not ended when the run does counts towards the worst. */
void sim_wait_begins(double since);
void sim_wait_ends(void);
void sim_count_operation(void);

/* Fails the run if a writer has company. These cost no virtual time. */
void sim_enter_section(unsigned lock, bool writer);
void sim_leave_section(unsigned lock, bool writer);

#endif
