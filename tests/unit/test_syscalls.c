/* Which system calls libpark makes. Each test puts a seccomp filter on a child of its own. */
#include "unit.h"

#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

TestSuite(syscalls, .init = harness_start);

/* For the calling thread and those that it starts. */
static void filter_calls(const int *calls, size_t count, uint32_t listed, uint32_t others)
{
    struct sock_filter code[32] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr))};
    unsigned short length = 1;
    for (size_t i = 0; i < count; i++) {
        code[length++] = (struct sock_filter)BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, calls[i], 0, 1);
        code[length++] = (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, listed);
    }
    code[length++] = (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, others);
    REQUIRE_EQ(prctl(PR_SET_NO_NEW_PRIVS, 1UL, 0UL, 0UL, 0UL), 0);
    REQUIRE_EQ(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){length, code}), 0);
}

static void report_call(UNUSED int signal, siginfo_t *info, UNUSED void *context)
{
    fprintf(stderr, "made system call %d\n", info->si_syscall);
    _exit(1);
}

/* Leaves what a report needs, and the clock, which is a system call on some machines. */
static void forbid_system_calls(void)
{
    static const int allowed[] = {SYS_write, SYS_exit, SYS_exit_group, SYS_clock_gettime};
    struct sigaction action = {.sa_sigaction = report_call, .sa_flags = SA_SIGINFO};
    REQUIRE_EQ(sigaction(SIGSYS, &action, NULL), 0);
    filter_calls(allowed, COUNT_OF(allowed), SECCOMP_RET_ALLOW, SECCOMP_RET_TRAP);
}

static void yield(void)
{
    forbid_system_calls();
    sched_yield();
}

Test(syscalls, the_filter_catches_a_yield)
{
    require_child_dies_saying(yield, "made system call " QUOTE(SYS_sched_yield));
}

static struct subject subject;

static void pass_unopposed(const struct wait_kind *kind)
{
    block(kind, &subject);
    kind->release(&subject);
    pass(kind, &subject);
    if (kind->traits & TIMED)
        REQUIRE_EQ(pass_timed(kind, &subject, PARK_FOREVER, PARK_DETACH), PARK_OK);
}

static int succeed(UNUSED void *arg)
{
    return 0;
}

static void take_the_fast_paths(void)
{
    static park_once once;
    static park_rwmutex rw;
    static park_mutex mutexes[2];
    static park_cond cond;
    park_critical_section sections[2];
    forbid_system_calls();
    for_each_wait(OWN_HOLD, pass_unopposed);

    for (int i = 0; i < 2; i++)
        REQUIRE_EQ(park_once_call(&once, succeed, NULL), 0);
    park_cond_broadcast(&cond);
    park_mutex_lock(&mutexes[0]);
    park_mutex_unlock_fair(&mutexes[0]);

    park_critical_section_begin2(&sections[0], &mutexes[0], &mutexes[1]);
    park_critical_section_begin(&sections[1], &mutexes[1]);
    park_critical_section_suspend();
    park_critical_section_resume();
    park_critical_section_end(&sections[1]);
    park_critical_section_end(&sections[0]);

    make_biased(&rw);
    park_rwmutex_rlock(&rw);
    park_rwmutex_runlock(&rw);
    park_rwmutex_lock(&rw);
    park_rwmutex_downgrade(&rw);
    park_rwmutex_runlock(&rw);
}

Test(syscalls, uncontended_calls_make_none)
{
    require_child_succeeds(take_the_fast_paths);
}

static struct {
    park_mutex mutex;
    park_raw_mutex raw;
    park_recursive_mutex recursive;
    park_rwmutex rw;
    park_sem sem;
    park_notification notification;
} raced = {.sem = PARK_SEM_INIT(1)};

/* Counts the calls that failed. A notification is only polled: sending may visit the lot. */
static int try_everything(void)
{
    int failures = 6;
    if (park_mutex_trylock(&raced.mutex))
        failures -= park_mutex_try_unlock(&raced.mutex);
    if (park_recursive_mutex_trylock(&raced.recursive))
        failures -= park_recursive_mutex_try_unlock(&raced.recursive);
    if (park_raw_mutex_trylock(&raced.raw) && failures--)
        park_raw_mutex_unlock(&raced.raw);
    if (park_rwmutex_trylock(&raced.rw) && failures--)
        park_rwmutex_unlock(&raced.rw);
    if (park_rwmutex_tryrlock(&raced.rw) && failures--)
        park_rwmutex_runlock(&raced.rw);
    if (park_sem_trywait(&raced.sem) && failures--)
        park_sem_post(&raced.sem);
    REQUIRE_EQ(park_notification_poll(&raced.notification), 0);
    return failures;
}

/* The C library's own way out of a thread makes more calls. */
static void leave_thread(void)
{
    syscall(SYS_exit, 0);
}

static void race_try_calls(UNUSED void *arg)
{
    forbid_system_calls();
    for (int turn = 0; turn < 100000; turn++)
        try_everything();
    leave_thread();
}

static void fail_every_try_call(UNUSED void *arg)
{
    forbid_system_calls();
    REQUIRE_EQ(try_everything(), 6);
    leave_thread();
}

static void race_and_then_refuse(void)
{
    make_biased(&raced.rw);
    for (int i = 0; i < 4; i++)
        SPAWN(race_try_calls, NULL);
    join_all();
    REQUIRE_EQ(try_everything(), 0);

    park_mutex_lock(&raced.mutex);
    park_recursive_mutex_lock(&raced.recursive);
    park_raw_mutex_lock(&raced.raw);
    park_rwmutex_lock(&raced.rw);
    park_sem_wait(&raced.sem);
    join(SPAWN(fail_every_try_call, NULL));
}

Test(syscalls, try_calls_make_none_whether_they_race_or_fail)
{
    require_child_succeeds(race_and_then_refuse);
}

static const struct wait_kind *current;
static long counter;

static void block_subject(void)
{
    block(current, &subject);
}

static void count_under_lock(int thread)
{
    if (thread == 0) {
        sleep_for(6 * MS);
        current->release(&subject);
    }
    for (int turn = 0; turn < 500; turn++) {
        current->wait(&subject);
        counter++;
        dawdle();
        current->leave(&subject);
    }
}

static void contend(const struct wait_kind *kind)
{
    current = kind;
    counter = 0;
    run_rounds((struct rounds){4, 1, block_subject, count_under_lock, NULL});
    REQUIRE_EQ(counter, 4 * 500);
}

static void work_in_a_sandbox(void)
{
    static const int refused[] = {SYS_membarrier, SYS_sched_getparam, SYS_sched_yield};
    for (size_t count = 1; count <= COUNT_OF(refused); count += 2) {
        filter_calls(refused, count, SECCOMP_RET_ERRNO | EPERM, SECCOMP_RET_ALLOW);
        REQUIRE(syscall(SYS_membarrier, 0, 0, 0) == -1 && errno == EPERM);
        for_each_wait(0, sleep_and_wake);
        for_each_wait(EXCLUSIVE, contend);
    }
}

Test(syscalls, everything_works_where_membarrier_and_scheduler_calls_are_refused)
{
    require_child_succeeds(work_in_a_sandbox);
}
