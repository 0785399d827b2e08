/* Runs part of a test in a forked child, which dies with its parent. */
#ifndef UNIT_CHILD_H
#define UNIT_CHILD_H

#include <sys/types.h>

struct outcome {
    int status;        /* as from waitpid */
    char errors[4096]; /* the start of its standard error */
};

/* `fork_function` is fork or one like it. */
struct outcome run_child(pid_t (*fork_function)(void), void (*body)(void));

/* Fails, with what the child printed, unless `body` returns. */
void require_success(struct outcome outcome);
void require_child_succeeds(void (*body)(void));

/* Fails unless the child ends abnormally, having printed `text`. */
void require_child_dies_saying(void (*body)(void), const char *text);

/* Fails unless the child aborts with the one line "libpark: FUNCTION: CAUSE (ADDRESS)". */
void require_misuse(void (*body)(void), const char *function, const char *cause,
                    const void *address);

#endif
