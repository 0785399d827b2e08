/* The hostile conditions, but for the clock's. */
#include "conditions.h"
#include "posix.h"
#include "scenario.h"

#include <errno.h>
#include <park/stats.h>
#include <sched.h>
#include <unistd.h>

#ifdef __linux__
#include <sys/prctl.h>
#include <sys/resource.h>
#endif

#define LARGE_SLACK (50 * MILLISECOND)

static _Thread_local volatile unsigned imposed;

/* Each of these means something to a caller that reads errno after a sleep. */
static void clobber_errno(void)
{
    static const int values[] = {ECHILD, ETIMEDOUT, 0, EINTR, EAGAIN, EINVAL, EFAULT};
    static _Thread_local volatile unsigned turn;
    errno = values[turn++ % COUNT_OF(values)];
}

void posix_on_interrupt(int number)
{
    (void)number;
    if (imposed & CONDITION_BIT(CLOBBER_ERRNO))
        clobber_errno();
}

/* The same signal resumes the thread. Its handler then finds an even request, and returns. */
void posix_on_stop(int number)
{
    static _Thread_local volatile bool inside;
    struct platform_thread *self = posix_this_thread;
    if (!self || inside)
        return;
    int saved_errno = errno;
    sigset_t all_but_this;
    sigfillset(&all_but_this);
    sigdelset(&all_but_this, number);
    inside = true;
    for (unsigned request; (request = __atomic_load_n(&self->request, __ATOMIC_RELAXED)) % 2;) {
        __atomic_store_n(&self->obeyed, request, __ATOMIC_RELAXED);
        sigsuspend(&all_but_this);
    }
    inside = false;
    errno = saved_errno;
    posix_on_interrupt(number);
}

static void send_request(struct platform_thread *thread)
{
    __atomic_add_fetch(&thread->request, 1, __ATOMIC_RELAXED);
    pthread_kill(thread->id, STOP_SIGNAL);
}

void platform_thread_stop(struct platform_thread *thread)
{
    send_request(thread);
}

bool platform_thread_has_stopped(const struct platform_thread *thread)
{
    return __atomic_load_n(&thread->obeyed, __ATOMIC_RELAXED) == thread->request;
}

void platform_thread_resume(struct platform_thread *thread)
{
    if (thread->request % 2)
        send_request(thread);
}

static bool enter_real_time(void)
{
    struct sched_param lowest = {.sched_priority = sched_get_priority_min(SCHED_RR)};
    return pthread_setschedparam(pthread_self(), SCHED_RR, &lowest) == 0;
}

static void try_real_time(struct platform_thread *self, void *allowed)
{
    (void)self;
    *(bool *)allowed = enter_real_time();
}

bool platform_has_real_time(void)
{
    bool allowed = false;
    struct platform_thread *thread;
    if (!platform_thread_start(&thread, try_real_time, &allowed))
        platform_thread_join(thread);
    return allowed;
}

#ifdef __linux__
static const char *const beyond_posix = NULL;

void posix_use_slack(bool large)
{
    if (imposed & CONDITION_BIT(TIMER_SLACK))
        prctl(PR_SET_TIMERSLACK, (unsigned long)(large ? LARGE_SLACK : 0));
}

/* On Linux this is for the calling thread alone. */
static void be_nicer(int steps)
{
    setpriority(PRIO_PROCESS, 0, getpriority(PRIO_PROCESS, 0) + steps);
}

unsigned platform_cpus(void)
{
    cpu_set_t usable;
    return (unsigned)(sched_getaffinity(0, sizeof usable, &usable) == 0
                          ? CPU_COUNT(&usable)
                          : sysconf(_SC_NPROCESSORS_ONLN));
}
#else
static const char *const beyond_posix = "it needs Linux";

void posix_use_slack(bool large)
{
    (void)large;
}

static void be_nicer(int steps)
{
    (void)steps;
}

unsigned platform_cpus(void)
{
    return (unsigned)sysconf(_SC_NPROCESSORS_ONLN);
}
#endif

/* None is SCHED_IDLE: on a loaded machine such a holder can starve for longer than any watchdog. */
void platform_impose(unsigned conditions, unsigned index)
{
    imposed = conditions;
    posix_use_slack(true);
    if (!(conditions & CONDITION_BIT(MIXED_PRIORITIES)))
        return;
    /* Real-time threads that spin, as they do in an emulator's own locks, must leave one CPU. */
    if (index == 0 || (index % 4 == 0 && index / 4 + 1 < platform_cpus()))
        enter_real_time();
    else if (index % 2 != 0)
        be_nicer(index % 4 == 1 ? 8 : 4);
}

static const char *obstacle_to_clock(bool pthread)
{
    if (!pthread && !text_equal(park_backend_name(), "futex"))
        return "this backend sleeps through calls of the C library that only faketime wraps";
    platform_set_clock(1000 * SECOND, false);
    bool shifted = park_now() - platform_now() > 500 * SECOND;
    platform_set_clock(0, false);
    return shifted ? NULL : "libpark does not read the time with this program's clock_gettime";
}

const char *platform_obstacle(enum condition condition, bool pthread)
{
    switch (condition) {
    case CLOBBER_ERRNO:
    case STOP_THREADS:
#ifdef PARK_UNDER_TSAN
        return "ThreadSanitizer holds signals back, and forbids a handler to change errno";
#else
        return NULL;
#endif
    case JUMPING_CLOCK:
    case FROZEN_CLOCK:
        return beyond_posix ? beyond_posix : obstacle_to_clock(pthread);
    case TIMER_SLACK:
    case MIXED_PRIORITIES:
        return beyond_posix;
    default:
        return NULL;
    }
}
