/* What the POSIX tests share. They use no call of libpark's, and must pass on glibc too. */
#ifndef TESTS_PTHREAD_POSIX_H
#define TESTS_PTHREAD_POSIX_H

#include "child.h"
#include "workers.h"

#include <criterion/criterion.h>
#include <errno.h>
#include <limits.h>
#include <pthread.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#define OK(call) REQUIRE_EQ(call, 0)

static const clockid_t both_clocks[] = {CLOCK_REALTIME, CLOCK_MONOTONIC};
static const struct timespec bad_times[] = {{1, -1}, {1, 1000000000}, {LONG_MAX, LONG_MAX}};
static const struct timespec past_times[] = {{0, 0}, {0, 999999999}, {-1, 0}, {LONG_MIN, 0}};
/* The middle two overflow when counted in nanoseconds. */
static const struct timespec far_times[] = {
    {9223372035, 0}, {9223372036, 999999999}, {INT64_C(1) << 40, 0}, {LONG_MAX, 999999999}};

struct timespec time_in(clockid_t clock, int64_t ns);
bool has_passed(clockid_t clock, struct timespec time);

/* Also waits until the thread sleeps, and fails if it finishes instead. */
struct worker *spawn_blocked_named(const char *name, void (*body)(void *), void *arg);
#define SPAWN_BLOCKED(body, arg) spawn_blocked_named(#body, body, arg)

/* `call(object)` on a thread of its own, which then exits. */
int call_elsewhere(int (*call)(void *), void *object);
#define ELSEWHERE(call, object) call_elsewhere((int (*)(void *))(call), object)

/* `wait` can only time out. It must do so, not early, and with errno intact, while signals come. */
void require_full_timeout(clockid_t clock, int (*wait)(clockid_t, const struct timespec *));

void init_mutex_of_type(pthread_mutex_t *mutex, int type);
void init_shared_cond(pthread_cond_t *object);

/* Bodies for threads. */
void lock_and_unlock(void *mutex);
void read_and_unlock(void *rwlock);
void write_and_unlock(void *rwlock);

/* A page of zeros that forked children share, and its end: any later access is a crash. */
void *map_page(void);
void unmap_page(void *page);

/* glibc's own function, whatever is preloaded. */
void *find_in_glibc(const char *name);
#define IN_GLIBC(name) ((__typeof__(name) *)find_in_glibc(#name))

#endif
