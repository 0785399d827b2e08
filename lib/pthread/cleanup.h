/* Runs a handler if the rest of a block is left by cancellation, pthread_exit, an exception or
 * longjmp.
 *
 * Neither of glibc's mechanisms covers all of those. The unwinder stops at a frame that has no
 * tables, and longjmp does not use it. The thread's list of handlers is run in both cases, but not
 * for an exception. So the handler is in both, and whichever comes first runs it. */
#ifndef PRELOAD_CLEANUP_H
#define PRELOAD_CLEANUP_H

#include <pthread.h>

/* glibc exports these, but no longer declares them. */
void _pthread_cleanup_push(struct _pthread_cleanup_buffer *buffer, void (*handler)(void *),
                           void *argument);
void _pthread_cleanup_pop(struct _pthread_cleanup_buffer *buffer, int execute);

struct preload_cleanup {
    struct _pthread_cleanup_buffer entry;
    void (*handler)(void *argument); /* null once it is off the list */
    void *argument;
};

static inline void preload_cleanup_run(void *argument)
{
    struct preload_cleanup *cleanup = argument;
    void (*handler)(void *) = cleanup->handler;
    cleanup->handler = NULL;
    handler(cleanup->argument);
}

static inline void preload_cleanup_unwind(struct preload_cleanup *cleanup)
{
    if (cleanup->handler)
        _pthread_cleanup_pop(&cleanup->entry, 1);
}

/* The block has come to its ordinary end. */
static inline void preload_cleanup_dismiss(struct preload_cleanup *cleanup)
{
    _pthread_cleanup_pop(&cleanup->entry, 0);
    cleanup->handler = NULL;
}

#define PRELOAD_CLEANUP(name, function, object)                                      \
    struct preload_cleanup name __attribute__((cleanup(preload_cleanup_unwind))) = { \
        .handler = (function), .argument = (object)};                                \
    _pthread_cleanup_push(&(name).entry, preload_cleanup_run, &(name))

#endif
