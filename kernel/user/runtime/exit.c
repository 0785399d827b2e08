/* The ways in which a process ends. */
#include "lock.h"
#include "thread.h"

#include "libc/foreign.h"

#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    MAX_HANDLERS = 1024, /* each static object of C++ may take one */
    STATUS_ABORTED = 134
};

typedef void finaliser(void);
extern finaliser *const __fini_array_start[], *const __fini_array_end[];

/* A function that takes no argument may be called with one. */
struct handler {
    void (*function)(void *);
    void *argument;
};

struct local_destructor {
    struct handler handler;
    struct local_destructor *next;
};

const char *capos_last_words;
void *__dso_handle;

static _Thread_local struct local_destructor *local_destructors;

static struct {
    struct runtime_lock lock;
    struct handler handlers[MAX_HANDLERS];
    size_t count;
    size_t destructors_run;
} pending;

int __cxa_atexit(void (*function)(void *), void *argument, void *library)
{
    (void)library;
    runtime_lock(&pending.lock);
    bool fits = pending.count < MAX_HANDLERS;
    if (fits)
        pending.handlers[pending.count++] = (struct handler){function, argument};
    runtime_unlock(&pending.lock);
    return fits ? 0 : -1;
}

int atexit(void (*handler)(void))
{
    return __cxa_atexit((void (*)(void *))handler, NULL, NULL);
}

/* One at a time, since a handler may register another, or call exit. */
static struct handler take_handler(void)
{
    struct handler next = {0};
    runtime_lock(&pending.lock);
    if (pending.count > 0)
        next = pending.handlers[--pending.count];
    else if (__fini_array_end - pending.destructors_run != __fini_array_start)
        next.function = (void (*)(void *)) * (__fini_array_end - ++pending.destructors_run);
    runtime_unlock(&pending.lock);
    return next;
}

int __cxa_thread_atexit_impl(void (*function)(void *), void *argument, void *library)
{
    (void)library;
    struct local_destructor *added = malloc(sizeof *added);
    if (!added)
        capos_fail("thread_local", "there is no memory to register the destructor");
    *added = (struct local_destructor){{function, argument}, local_destructors};
    local_destructors = added;
    return 0;
}

void capos_run_local_destructors(void)
{
    for (struct local_destructor *next; (next = local_destructors); free(next)) {
        local_destructors = next->next;
        next->handler.function(next->handler.argument);
    }
}

void exit(int status)
{
    /* A second thread that calls exit waits for the first to end the process. */
    static struct runtime_lock exiting;
    static _Thread_local bool is_exiting;
    if (!is_exiting)
        runtime_lock(&exiting);
    is_exiting = true;

    capos_run_local_destructors();
    for (struct handler next; (next = take_handler()).function;)
        next.function(next.argument);
    fflush(NULL);
    _Exit(status);
}

void _Exit(int status)
{
    cap_short_call(CAP_SYS_EXIT, (uint8_t)status, 0, NULL);
    __builtin_trap();
}

void _exit(int status)
{
    _Exit(status);
}

static void say(const char *text)
{
    write(STDERR_FILENO, text, strlen(text));
}

void abort(void)
{
    const char *words = __atomic_load_n(&capos_last_words, __ATOMIC_RELAXED);
    if (words)
        say(words);
    _Exit(STATUS_ABORTED);
}

void capos_fail(const char *function, const char *cause)
{
    say(function);
    say(": ");
    say(cause);
    say("\n");
    abort();
}

void __stack_chk_fail(void)
{
    capos_fail("stack protector", "a function's frame was overwritten");
}

void __assert_fail(const char *condition, const char *file, int line, const char *function)
{
    fprintf(stderr, "%s:%d: %s: Assertion `%s' failed.\n", file, line, function, condition);
    fflush(stderr);
    abort();
}
