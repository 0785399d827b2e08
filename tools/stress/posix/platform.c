/* The platform of park-stress on POSIX threads and signals. */
#include "posix.h"

#include <errno.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    /* The default of 8 MiB would fill a 32-bit address space at a few hundred threads. */
    STACK_BYTES = 512 * 1024
};

_Thread_local struct platform_thread *posix_this_thread;

static const char *last_words;

static void on_crash(int number)
{
    const char *line = __atomic_load_n(&last_words, __ATOMIC_RELAXED);
    if (line)
        platform_write(PLATFORM_LOG, line, strlen(line));
    (void)signal(number, SIG_DFL);
    (void)raise(number);
}

/* Without SA_RESTART, so that a sleeping call sees EINTR. */
static void handle(int number, void (*handler)(int))
{
    struct sigaction action = {0};
    action.sa_handler = handler;
    sigemptyset(&action.sa_mask);
    sigaction(number, &action, NULL);
}

static void install_handlers(void)
{
    static const int crashes[] = {SIGABRT, SIGBUS, SIGSEGV};
    handle(INTERRUPT_SIGNAL, posix_on_interrupt);
    handle(STOP_SIGNAL, posix_on_stop);
    for (size_t i = 0; i < sizeof crashes / sizeof *crashes; i++) {
        struct sigaction present;
        /* A sanitizer's handler has more to say than ours. */
        if (sigaction(crashes[i], NULL, &present) == 0 && present.sa_handler == SIG_DFL)
            handle(crashes[i], on_crash);
    }
}

/* The process may have inherited a mask that blocks the signals. */
static void accept_interrupts(void)
{
    sigset_t interrupt;
    sigemptyset(&interrupt);
    sigaddset(&interrupt, INTERRUPT_SIGNAL);
    sigaddset(&interrupt, STOP_SIGNAL);
    pthread_sigmask(SIG_UNBLOCK, &interrupt, NULL);
}

static void *thread_main(void *arg)
{
    struct platform_thread *self = arg;
    posix_this_thread = self;
    accept_interrupts();
    self->body(self, self->arg);
    return NULL;
}

static void free_thread(struct platform_thread *thread)
{
    WAKES_DESTROY(&thread->wakes);
    free(thread);
}

const char *platform_thread_start(struct platform_thread **thread,
                                  void (*body)(struct platform_thread *self, void *arg), void *arg)
{
    static pthread_once_t handlers = PTHREAD_ONCE_INIT;
    pthread_once(&handlers, install_handlers);

    struct platform_thread *made = malloc(sizeof *made);
    if (!made)
        return "out of memory";
    *made = (struct platform_thread){.body = body, .arg = arg};
    WAKES_INIT(&made->wakes);

    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    int error = pthread_create(&made->id, &attributes, thread_main, made);
    pthread_attr_destroy(&attributes);
    if (error != 0) {
        free_thread(made);
        return error == EAGAIN ? "the limit on threads or memory is reached"
                               : "the system refuses to create threads";
    }
    *thread = made;
    return NULL;
}

void platform_thread_join(struct platform_thread *thread)
{
    pthread_join(thread->id, NULL);
    free_thread(thread);
}

void platform_thread_sleep(struct platform_thread *self)
{
    while (WAKES_WAIT(&self->wakes) != 0)
        continue;
}

void platform_thread_wake(struct platform_thread *thread)
{
    WAKES_POST(&thread->wakes);
}

void platform_thread_interrupt(struct platform_thread *thread)
{
    pthread_kill(thread->id, INTERRUPT_SIGNAL);
}

static void sleep_once(struct platform_thread *self, void *arg)
{
    (void)arg;
    platform_thread_sleep(self);
}

/* Under qemu-i386 7.2, a thread comes back from a handler with the newest thread's thread-local
 * storage. That would pass for a fault of libpark, and leaves the C library unfit to go on. */
void platform_require_interrupts(int status)
{
    static const char line[] = "park-stress: signals corrupt thread-local storage on this system, "
                               "as they do under qemu-i386 7.2; --no-signals runs without them\n";
    static _Thread_local volatile bool is_caller;
    struct platform_thread *newest;
    if (platform_thread_start(&newest, sleep_once, NULL) != NULL)
        return; /* the first scenario will report that */
    is_caller = true;
    accept_interrupts();
    (void)raise(INTERRUPT_SIGNAL);
    if (!is_caller) {
        platform_write(PLATFORM_LOG, line, sizeof line - 1);
        _exit(status);
    }
    platform_thread_wake(newest);
    platform_thread_join(newest);
}

void platform_yield(void)
{
    sched_yield();
}

void platform_sleep_for(int64_t ns)
{
    struct timespec span = posix_timespec(ns);
    posix_use_slack(false);
    nanosleep(&span, NULL);
    posix_use_slack(true);
}

int64_t platform_now(void)
{
    return posix_real_time(CLOCK_MONOTONIC);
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
    while (length > 0) {
        ssize_t written = write(descriptor, text, length);
        if (written < 0 && errno == EINTR)
            continue;
        if (written <= 0)
            return false;
        text += written;
        length -= (size_t)written;
    }
    return true;
}

bool platform_log_is_terminal(void)
{
    return isatty(STDERR_FILENO) == 1;
}

void platform_set_last_words(const char *line)
{
    __atomic_store_n(&last_words, line, __ATOMIC_RELAXED);
}
