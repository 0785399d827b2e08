/* The ways in which a process ends. */
#include "lock.h"

#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    MAX_HANDLERS = 64,
    STATUS_ABORTED = 134
};

typedef void finaliser(void);
extern finaliser *const __fini_array_start[], *const __fini_array_end[];

const char *capos_last_words;

static struct {
    struct runtime_lock lock;
    finaliser *handlers[MAX_HANDLERS];
    size_t count;
    finaliser *const *destructors_end;
} pending = {.destructors_end = __fini_array_end};

int atexit(void (*handler)(void))
{
    runtime_lock(&pending.lock);
    bool fits = pending.count < MAX_HANDLERS;
    if (fits)
        pending.handlers[pending.count++] = handler;
    runtime_unlock(&pending.lock);
    return fits ? 0 : -1;
}

/* One at a time, since a handler may register another, or call exit. */
static finaliser *take_handler(void)
{
    finaliser *next = NULL;
    runtime_lock(&pending.lock);
    if (pending.count > 0)
        next = pending.handlers[--pending.count];
    else if (pending.destructors_end != __fini_array_start)
        next = *--pending.destructors_end;
    runtime_unlock(&pending.lock);
    return next;
}

void exit(int status)
{
    /* A second thread that calls exit waits for the first to end the process. */
    static struct runtime_lock exiting;
    static _Thread_local bool is_exiting;
    if (!is_exiting)
        runtime_lock(&exiting);
    is_exiting = true;

    for (finaliser *next; (next = take_handler());)
        next();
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

void __assert_fail(const char *condition, const char *file, unsigned line, const char *function)
{
    fprintf(stderr, "%s:%u: %s: Assertion `%s' failed.\n", file, line, function, condition);
    fflush(stderr);
    abort();
}
