/* The platform of park-stress in the guest. CAP_THREAD_INTERRUPT stands for a signal. */
#include "platform.h"

#include "backend.h"
#include "runtime/lock.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

struct platform_thread {
    pthread_t id;
    void (*body)(struct platform_thread *self, void *arg);
    void *arg;
    uint32_t woken;
};

static void *thread_main(void *arg)
{
    struct platform_thread *self = arg;
    self->body(self, self->arg);
    return NULL;
}

/* The watchdog and the scenarios' deadlines would mean nothing without these. */
static const char *missing_grant(void)
{
    if (authority(CAP_TYPE_TIMER) == CAP_NONE)
        return "this process holds no Timer";
    return authority(CAP_TYPE_PARK_SPACE) == CAP_NONE ? "this process holds no ParkSpace" : NULL;
}

const char *platform_thread_start(struct platform_thread **thread,
                                  void (*body)(struct platform_thread *self, void *arg), void *arg)
{
    if (missing_grant())
        return missing_grant();
    struct platform_thread *made = malloc(sizeof *made);
    if (!made)
        return "out of memory";
    *made = (struct platform_thread){.body = body, .arg = arg};
    int error = pthread_create(&made->id, NULL, thread_main, made);
    if (error != 0) {
        free(made);
        return error == EAGAIN ? "the limit on threads or memory is reached"
                               : "this process holds no ThreadSpawner";
    }
    *thread = made;
    return NULL;
}

void platform_thread_join(struct platform_thread *thread)
{
    pthread_join(thread->id, NULL);
    free(thread);
}

void platform_thread_sleep(struct platform_thread *self)
{
    while (!__atomic_exchange_n(&self->woken, 0, __ATOMIC_ACQUIRE))
        runtime_sleep(&self->woken, 0);
}

void platform_thread_wake(struct platform_thread *thread)
{
    __atomic_store_n(&thread->woken, 1, __ATOMIC_RELEASE);
    runtime_wake(&thread->woken);
}

void platform_thread_interrupt(struct platform_thread *thread)
{
    cap_invoke_value(authority(CAP_TYPE_THREAD_CONTROL), CAP_THREAD_INTERRUPT,
                     (uint32_t)pthread_gettid_np(thread->id));
}

void platform_require_interrupts(int status)
{
    static const char line[] = "park-stress: this process holds no ThreadControl, so it cannot "
                               "interrupt its threads; --no-signals runs without that\n";
    if (authority(CAP_TYPE_THREAD_CONTROL) == CAP_NONE) {
        platform_write(PLATFORM_LOG, line, sizeof line - 1);
        _exit(status);
    }
}

void platform_yield(void)
{
    cap_yield();
}

void platform_sleep_for(int64_t ns)
{
    cap_invoke_value(authority(CAP_TYPE_TIMER), CAP_TIMER_SLEEP, (uint64_t)ns);
}

int64_t platform_now(void)
{
    return park_backend_now();
}

void *platform_allocate(size_t size)
{
    return calloc(1, size);
}

void platform_free(void *memory)
{
    free(memory);
}

bool platform_write(enum platform_stream stream, const char *text, size_t length)
{
    int descriptor = stream == PLATFORM_REPORT ? STDOUT_FILENO : STDERR_FILENO;
    return write(descriptor, text, length) == (ssize_t)length;
}

bool platform_log_is_terminal(void)
{
    return isatty(STDERR_FILENO) == 1;
}

/* They are logged on an abort. A fault ends the process with no chance to say them. */
void platform_set_last_words(const char *line)
{
    __atomic_store_n(&capos_last_words, line, __ATOMIC_RELAXED);
}

const char *platform_obstacle(enum condition condition, bool pthread)
{
    (void)pthread;
    if (condition == BUSY_NEIGHBOURS)
        return NULL;
    return "capOS has no signal handlers, wrapped clocks, timer slack or priorities";
}

unsigned platform_cpus(void)
{
    return (unsigned)sysconf(_SC_NPROCESSORS_ONLN);
}
