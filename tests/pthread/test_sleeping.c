/* How a waiter sleeps and who is woken. These are the causes of late wakes, checked without timing
 * anything. */
#include "tokens.h"

#include <linux/filter.h>
#include <linux/futex.h>
#include <linux/seccomp.h>
#include <sched.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

TestSuite(sleeping, .init = harness_start);

static pthread_rwlock_t rwlock;

struct futex_call {
    uintptr_t word;
    uintptr_t operation;
    uintptr_t timeout;
};

static bool is_in_futex(const struct worker *worker, struct futex_call *call)
{
    char text[256];
    snprintf(text, sizeof text, "/proc/self/task/%d/syscall", PEEK(worker->id));
    FILE *file = fopen(text, "r");
    if (!file)
        cr_skip_test("this kernel does not show a thread's system call");
    if (!fgets(text, sizeof text, file))
        text[0] = '\0';
    fclose(file);
    char *next = text;
    long number = strtol(next, &next, 10);
    call->word = strtoul(next, &next, 16);
    call->operation = strtoul(next, &next, 16);
    strtoul(next, &next, 16);
    call->timeout = strtoul(next, &next, 16);
    return number == SYS_futex;
}

static struct futex_call sleep_of(const struct worker *worker)
{
    struct futex_call call;
    AWAIT(is_in_futex(worker, &call));
    return call;
}

static void require_plain_sleep(const struct worker *worker, const void *object, size_t size)
{
    struct futex_call call = sleep_of(worker);
    REQUIRE(call.word - (uintptr_t)object < size);
    REQUIRE_EQ(call.timeout, 0);
}

/* A word for each thread would crowd the kernel's table, and timer slack would delay a timer. */
Test(sleeping, an_untimed_waiter_sleeps_on_the_object_itself_with_no_timer)
{
    require_plain_sleep(SPAWN_BLOCKED(take_token, NULL), &cond, sizeof cond);
    OK(pthread_mutex_lock(&mutex));
    OK(pthread_rwlock_wrlock(&rwlock));
    require_plain_sleep(SPAWN_BLOCKED(lock_and_unlock, &mutex), &mutex, sizeof mutex);
    require_plain_sleep(SPAWN_BLOCKED(read_and_unlock, &rwlock), &rwlock, sizeof rwlock);
    require_plain_sleep(SPAWN_BLOCKED(write_and_unlock, &rwlock), &rwlock, sizeof rwlock);
    OK(pthread_rwlock_unlock(&rwlock));
    OK(pthread_mutex_unlock(&mutex));
    give_tokens(1, pthread_cond_signal);
    join_all();
}

static void lock_by(void *time)
{
    OK(pthread_mutex_timedlock(&mutex, time));
    OK(pthread_mutex_unlock(&mutex));
}

static void write_by(void *time)
{
    OK(pthread_rwlock_timedwrlock(&rwlock, time));
    OK(pthread_rwlock_unlock(&rwlock));
}

/* A test may not set the machine's clock, but the kernel follows its steps for such a sleep. */
Test(sleeping, the_kernel_gets_a_deadline_on_the_wall_clock_as_such)
{
    struct timespec time = time_in(CLOCK_REALTIME, HOUR);
    REQUIRE(sleep_of(SPAWN_BLOCKED(take_token, &time)).operation & FUTEX_CLOCK_REALTIME);
    OK(pthread_mutex_lock(&mutex));
    OK(pthread_rwlock_rdlock(&rwlock));
    REQUIRE(sleep_of(SPAWN_BLOCKED(lock_by, &time)).operation & FUTEX_CLOCK_REALTIME);
    REQUIRE(sleep_of(SPAWN_BLOCKED(write_by, &time)).operation & FUTEX_CLOCK_REALTIME);
    OK(pthread_rwlock_unlock(&rwlock));
    OK(pthread_mutex_unlock(&mutex));
    give_tokens(1, pthread_cond_signal);
    join_all();
}

/* clock_gettime is a system call only where the vDSO cannot read the machine's clock. */
static void allow_only_futex(void)
{
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_futex, 3, 0),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_clock_gettime, 2, 0),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_exit_group, 1, 0),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    OK(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
    OK(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){COUNT_OF(rules), rules}));
}

static atomic_int stage;

static void wait_in_a_sandbox(UNUSED void *arg)
{
    allow_only_futex();
    POKE(stage, 1);
    lock_and_unlock(&mutex);
    POKE(stage, 2);
    write_and_unlock(&rwlock);
    POKE(stage, 3);
    take_token(NULL);
    _exit(0);
}

static void keep_a_sandboxed_thread_waiting(void)
{
    OK(pthread_mutex_lock(&mutex));
    OK(pthread_rwlock_rdlock(&rwlock));
    struct worker *waiter = SPAWN(wait_in_a_sandbox, NULL);
    AWAIT(PEEK(stage) == 1 && is_asleep(waiter));
    OK(pthread_mutex_unlock(&mutex));
    AWAIT(PEEK(stage) == 2 && is_asleep(waiter));
    OK(pthread_rwlock_unlock(&rwlock));
    AWAIT(PEEK(stage) == 3 && is_asleep(waiter));
    give_tokens(1, pthread_cond_signal);
    join(waiter);
}

/* A yield would give away a time slice, or the whole period of a SCHED_DEADLINE thread. */
Test(sleeping, a_waiter_does_not_yield_and_needs_no_system_call_but_futex)
{
    require_child_succeeds(keep_a_sandboxed_thread_waiting);
}

static bool set_priority(int priority)
{
    return pthread_setschedparam(pthread_self(), priority ? SCHED_FIFO : SCHED_OTHER,
                                 &(struct sched_param){.sched_priority = priority}) == 0;
}

static void need_real_time(void)
{
    if (!set_priority(2))
        cr_skip_test("this user may not use SCHED_FIFO");
    REQUIRE(set_priority(0));
}

static int priorities[] = {0, 1, 2};
static int order[16];
static size_t served;

static void lock_at(void *priority)
{
    REQUIRE(set_priority(*(int *)priority));
    OK(pthread_mutex_lock(&mutex));
    order[served++] = *(int *)priority;
    OK(pthread_mutex_unlock(&mutex));
}

Test(sleeping, a_real_time_waiter_gets_a_mutex_before_those_that_came_earlier)
{
    need_real_time();
    OK(pthread_mutex_lock(&mutex));
    for (int i = 0; i < 12; i++)
        sleep_of(SPAWN_BLOCKED(lock_at, &priorities[0]));
    sleep_of(SPAWN_BLOCKED(lock_at, &priorities[1]));
    OK(pthread_mutex_unlock(&mutex));
    join_all();
    REQUIRE_EQ(order[0], 1);
}

static void take_token_at(void *priority)
{
    REQUIRE(set_priority(*(int *)priority));
    take_token(NULL);
    order[served++] = *(int *)priority;
}

/* On one CPU, the first thread to be woken would preempt a broadcast that wakes one by one. */
Test(sleeping, a_broadcast_wakes_all_before_any_runs)
{
    need_real_time();
    use_one_cpu();
    sleep_of(SPAWN_BLOCKED(take_token_at, &priorities[1]));
    sleep_of(SPAWN_BLOCKED(take_token_at, &priorities[2]));
    give_tokens(2, pthread_cond_broadcast);
    join_all();
    REQUIRE_EQ(order[0], 2);
}
