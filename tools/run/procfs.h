/* What /proc says of other processes. */
#ifndef PARK_RUN_PROCFS_H
#define PARK_RUN_PROCFS_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

struct task {
    char state; /* as in proc(5); 0 if there is no such thread */
    pid_t parent;
    char name[16];
};

struct task read_task(pid_t pid, pid_t tid);

bool task_is_stopped(pid_t pid, pid_t tid);

enum verdict {
    VERDICT_NO,
    VERDICT_YES,
    VERDICT_UNKNOWN
};

/* Whether a thread has mapped a file with `name` in its path, and whether it sleeps on a futex.
 * Not every process lets us see. */
enum verdict task_maps(pid_t pid, pid_t tid, const char *name);
enum verdict task_is_in_futex(pid_t pid, pid_t tid);

/* It sleeps, and we lack the right to see where. */
bool task_is_hidden(pid_t pid, pid_t tid);

struct system_call {
    int64_t number;
    uint64_t arguments[6];
    uint64_t stack_pointer;
    uint64_t instruction;
};

/* The one in which a thread sleeps. Returns false if it does not, or /proc does not show it. */
bool task_system_call(pid_t pid, pid_t tid, struct system_call *call);

/* The first line of a thread's maps that has `name` in it, from the name on, or null. The caller
 * frees it. */
char *task_mapping(pid_t pid, pid_t tid, const char *name, enum verdict *verdict);

/* Sends SIGKILL to two processes, of which the second may be 0, and to all their descendants. */
void kill_family(pid_t first, pid_t second);

#endif
