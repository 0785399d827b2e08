/* What /proc says of other processes. */
#ifndef PARK_RUN_PROCFS_H
#define PARK_RUN_PROCFS_H

#include <sys/types.h>

struct task {
    char state; /* as in proc(5); 0 if there is no such thread */
    pid_t parent;
    char name[16];
};

struct task read_task(pid_t pid, pid_t tid);

enum verdict {
    VERDICT_NO,
    VERDICT_YES,
    VERDICT_UNKNOWN
};

/* Whether a thread has mapped a file with `name` in its path, and whether it sleeps on a futex.
 * Not every process lets us see. */
enum verdict task_maps(pid_t pid, pid_t tid, const char *name);
enum verdict task_is_in_futex(pid_t pid, pid_t tid);

/* Sends SIGKILL to two processes, of which the second may be 0, and to all their descendants. */
void kill_family(pid_t first, pid_t second);

#endif
