/* What the tests of `selftest` share. Each runs in a process of its own, with every authority. */
#ifndef SELFTEST_H
#define SELFTEST_H

#include "random.h"

#include <capos/runtime.h>

#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MICROSECOND UINT64_C(1000)
#define MILLISECOND UINT64_C(1000000)
#define SECOND UINT64_C(1000000000)
#define COUNT(array) (sizeof(array) / sizeof(array)[0])

#define READ_WRITE (CAP_PROT_READ | CAP_PROT_WRITE)
#define KERNEL_ADDRESS UINT64_C(0xffffffff80100000)
#define NON_CANONICAL UINT64_C(0x8000000000000000)
#define FREE_ADDRESS UINT64_C(0x200000000000) /* nothing is there unless a test maps it */

struct entry {
    const char *name;
    void (*body)(void);
    bool is_test;
    struct entry *next;
};

void enroll(struct entry *entry);

#define ENTRY(name, is_test)                                      \
    static void name(void);                                       \
    __attribute__((constructor)) static void enroll_##name(void)  \
    {                                                             \
        static struct entry entry = {#name, name, is_test, NULL}; \
        enroll(&entry);                                           \
    }                                                             \
    static void name(void)

/* A role is what a test has another process do. Either exits with 0 if its body returns. */
#define TEST(name) ENTRY(name, true)
#define ROLE(name) ENTRY(name, false)

/* From the command line. */
extern uint64_t seed;
extern unsigned scale; /* multiplies the rounds of the random tests */

/* The exit status of a test that this machine cannot run. */
enum {
    STATUS_NO_DEVICE = 77
};

/* Checks. A failure ends the process. */

void check_equal(int64_t got, int64_t wanted, const char *text, const char *file, int line);
uint64_t check_success(int64_t result, const char *text, const char *file, int line);

#define CHECK_EQ(got, wanted) \
    check_equal((int64_t)(got), (int64_t)(wanted), #got, __FILE__, __LINE__)
#define CHECK(condition) check_equal(!!(condition), 1, #condition, __FILE__, __LINE__)
/* The result, which must not be an error. */
#define OK(result) check_success(result, #result, __FILE__, __LINE__)
#define NEW_CAP(result) ((uint32_t)OK(result))

/* Capabilities */

uint32_t park_space(void);
uint32_t new_notification(void);
uint32_t new_endpoint(void);
uint32_t new_memory(uint64_t size);
uint32_t derive(uint32_t cap, uint64_t rights, uint64_t badge);
int64_t thread_control(uint16_t method, uint64_t value);
int64_t bind_notification(uint32_t notification);
uint64_t pending_bits(uint32_t notification);
uint32_t *map(uint64_t address, size_t size, uint32_t object, uint64_t offset);
struct cap_system_info system_info(void);

uint64_t now(void);
void sleep_for(uint64_t ns);

/* Threads */

/* A thread that does one thing. The body's result is kept. */
struct task {
    int64_t (*body)(struct task *task);
    uint32_t cap;
    uint32_t *word;
    uint64_t timeout; /* 0 stands for CAP_FOREVER */
    uint64_t bits;
    struct cap_message message;

    pthread_t thread;
    _Atomic uint32_t id;
    _Atomic uint32_t ring_yields; /* odd while it gives way to another user of the ring */
    int64_t result;
};

void start(struct task *task);
/* Returns once the task sleeps in a call that its body made. */
void start_blocked(struct task *task);
bool is_blocked(const struct task *task);
int64_t finish(struct task *task);

/* Bodies: one blocking call on the task's `cap`. The parks expect 0. */
int64_t do_park(struct task *task);
int64_t do_futex_wait(struct task *task);
int64_t do_wait(struct task *task);
int64_t do_send(struct task *task);
int64_t do_recv(struct task *task);
int64_t do_call(struct task *task);

/* Answers a call, and receives nothing. */
void reply(uint64_t ticket, uint64_t word);

/* Processes */

/* The child gets every authority, and `first` and `second` unless they are CAP_NONE. */
uint32_t spawn(const char *role, uint32_t first, uint32_t second);
uint32_t spawn_with(const char *role, const struct cap_grant *grants, uint32_t count);
uint32_t first_cap(void);
uint32_t second_cap(void);

/* These release the process, and return its status. */
int64_t reap(uint32_t process);
int64_t kill_and_reap(uint32_t process);

#endif
