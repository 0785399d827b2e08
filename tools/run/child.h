/* The observed program as park-run's child, with park-run as little in the way as it can be. */
#ifndef PARK_RUN_CHILD_H
#define PARK_RUN_CHILD_H

#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

struct child {
    pid_t pid;
    int status; /* from waitpid, once it has ended */
    bool stopped;
    bool adopts;
    int stop_signal; /* one that park-run has got, and will obey once the child has */
    sigset_t inherited_mask;
};

/* `adopts`: descendants that lose their parent become park-run's children. */
void child_start(struct child *child, const char *path, char **command, bool adopts);

/* Once the child has ended: whether any of those is still there, be it in the middle of an exec. */
bool child_has_orphans(const struct child *child);

/* Passes signals on until the child ends or the session's clock reaches `until`. Returns whether it
 * has ended. From then on, signals act on park-run itself. */
bool child_await(struct child *child, int64_t until);

/* Kills the child, a process that may have lost its parent (or 0), and the descendants of both. */
void child_kill(struct child *child, pid_t stuck);

/* Ends park-run as the child ended, by the same signal if there was one. */
__attribute__((noreturn)) void child_imitate(const struct child *child);

#endif
