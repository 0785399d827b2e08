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

/* Sends SIGKILL to two processes, or the same one twice, and to all that descend from them. */
void kill_family(pid_t first, pid_t second);

#endif
