/* All that park-stress needs from a platform. Every other file of the tool is freestanding C.
 *
 * Nothing here may use libpark. Only start, join, and a wake with its sleep may order memory: any
 * other ordering would hide a race from ThreadSanitizer. */
#ifndef STRESS_PLATFORM_H
#define STRESS_PLATFORM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MICROSECOND INT64_C(1000)
#define MILLISECOND INT64_C(1000000)
#define SECOND INT64_C(1000000000)

/* Whether a thread can be interrupted at all. If not, --no-signals is implied. */
#ifdef _WIN32
#define PLATFORM_HAS_SIGNALS false
#else
#define PLATFORM_HAS_SIGNALS true
#endif

struct platform_thread;
struct scenario;

/* Runs `body` on a new thread. Returns null, or why there is no thread. */
const char *platform_thread_start(struct platform_thread **thread,
                                  void (*body)(struct platform_thread *self, void *arg), void *arg);

/* Waits for the thread to end, and frees it. */
void platform_thread_join(struct platform_thread *thread);

/* Each wake ends one sleep, present or future. A thread has at most one wake pending. */
void platform_thread_sleep(struct platform_thread *self);
void platform_thread_wake(struct platform_thread *thread);

/* Does to the thread whatever ends a PARK_INTERRUPTIBLE wait. */
void platform_thread_interrupt(struct platform_thread *thread);

/* If interrupts are unsound here, says why and ends the process with `status`. */
void platform_require_interrupts(int status);

void platform_yield(void);

/* Leaves the CPU for about `ns`. An interrupt may shorten it. */
void platform_sleep_for(int64_t ns);

/* Monotonic nanoseconds, whatever platform_set_clock has done. */
int64_t platform_now(void);

/* Zeroed and aligned for any type, or null. */
void *platform_allocate(size_t size);
void platform_free(void *memory);

enum platform_stream {
    PLATFORM_REPORT,
    PLATFORM_LOG
};

/* Returns whether all of it was written. */
bool platform_write(enum platform_stream stream, const char *text, size_t length);

bool platform_log_is_terminal(void);

/* Sets what to log if the process crashes, or nothing if null. The text is not copied. */
void platform_set_last_words(const char *line);

enum condition {
    CLOBBER_ERRNO,
    STOP_THREADS,
    JUMPING_CLOCK,
    FROZEN_CLOCK,
    TIMER_SLACK,
    BUSY_NEIGHBOURS,
    MIXED_PRIORITIES,
    CONDITIONS
};

/* Why libpark's own API, or the pthread API, cannot be put under a condition here, or else null.
 * The calls that serve a condition are made only if it has no obstacle. */
const char *platform_obstacle(enum condition condition, bool pthread);

/* Puts the calling thread, which is number `index` of its run, under a set of conditions. */
void platform_impose(unsigned conditions, unsigned index);

bool platform_has_real_time(void);
unsigned platform_cpus(void);

/* One thread at a time may call these. A thread stops soon, wherever it is, until it is resumed. */
void platform_thread_stop(struct platform_thread *thread);
bool platform_thread_has_stopped(const struct platform_thread *thread);
void platform_thread_resume(struct platform_thread *thread);

/* Shifts the clocks that libpark reads, and lets them run or holds them still. */
void platform_set_clock(int64_t shift, bool frozen);

/* The scenarios for the pthread API, which end with null. Null where there are none. */
const struct scenario *const *platform_pthread_scenarios(void);

/* The name of the file that serves that API. */
const char *platform_pthread_library(void);

#endif
