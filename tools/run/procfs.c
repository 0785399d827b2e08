#include "procfs.h"

#include "text.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

/* Reads the start of one of a thread's files as a string. Returns its length, or -1. */
static ssize_t read_task_file(pid_t pid, pid_t tid, const char *name, char *text, size_t size)
{
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/task/%d/%s", pid, tid, name);
    int file = open(path, O_RDONLY | O_CLOEXEC);
    ssize_t length = -1;
    if (file >= 0) {
        length = read(file, text, size - 1);
        close(file);
    }
    text[length < 0 ? 0 : length] = '\0';
    return length;
}

/* The line is "TID (NAME) STATE PARENT ...", and the name may hold any byte. */
struct task read_task(pid_t pid, pid_t tid)
{
    struct task task = {0};
    char line[160];
    ssize_t length = read_task_file(pid, tid, "stat", line, sizeof line);
    const char *first = strchr(line, '(');
    const char *last = strrchr(line, ')');
    if (!first || !last || last < first || last + 3 >= line + length)
        return task;
    snprintf(task.name, sizeof task.name, "%.*s", (int)(last - first - 1), first + 1);
    task.state = last[2];
    task.parent = (pid_t)strtol(last + 3, NULL, 10);
    return task;
}

bool task_is_stopped(pid_t pid, pid_t tid)
{
    char state = read_task(pid, tid).state;
    return state == 'T' || state == 't';
}

char *task_mapping(pid_t pid, pid_t tid, const char *name, enum verdict *verdict)
{
    char *path = format("/proc/%d/task/%d/maps", pid, tid);
    FILE *maps = fopen(path, "re");
    free(path);
    *verdict = VERDICT_UNKNOWN;
    if (!maps)
        return NULL;
    char *line = NULL;
    const char *found = NULL;
    for (size_t size = 0; !found && getline(&line, &size, maps) > 0;)
        found = strstr(line, name);
    char *copy = found ? format("%s", found) : NULL;
    free(line);
    fclose(maps);
    *verdict = copy ? VERDICT_YES : VERDICT_NO;
    return copy;
}

enum verdict task_maps(pid_t pid, pid_t tid, const char *name)
{
    enum verdict verdict;
    free(task_mapping(pid, tid, name, &verdict));
    return verdict;
}

/* The line has all the fields in order, or else is "running" or begins with -1. */
bool task_system_call(pid_t pid, pid_t tid, struct system_call *call)
{
    char line[256];
    char *at = line;
    if (read_task_file(pid, tid, "syscall", line, sizeof line) <= 0 || *at < '0' || *at > '9')
        return false;
    call->number = strtol(at, &at, 10);
    for (size_t i = 0; i < sizeof call->arguments / sizeof *call->arguments; i++)
        call->arguments[i] = strtoull(at, &at, 16);
    call->stack_pointer = strtoull(at, &at, 16);
    call->instruction = strtoull(at, &at, 16);
    return true;
}

/* The line begins with the call's number. A timed sleep that was stopped goes on as a restart. */
enum verdict task_is_in_futex(pid_t pid, pid_t tid)
{
    char line[32];
    if (read_task_file(pid, tid, "syscall", line, sizeof line) <= 0)
        return VERDICT_UNKNOWN;
    long call = strtol(line, NULL, 10);
    return call == SYS_futex || call == SYS_restart_syscall ? VERDICT_YES : VERDICT_NO;
}

/* The files of a thread that is ending are root's too. */
bool task_is_hidden(pid_t pid, pid_t tid)
{
    errno = 0;
    return task_is_in_futex(pid, tid) == VERDICT_UNKNOWN && (errno == EACCES || errno == EPERM) &&
           read_task(pid, tid).state == 'S';
}

struct family {
    pid_t *members;
    size_t count;
};

static bool is_member(const struct family *family, pid_t pid)
{
    for (size_t i = 0; i < family->count; i++) {
        if (family->members[i] == pid)
            return true;
    }
    return false;
}

/* Stopped, it neither starts more children nor leaves those that it has to another parent. */
static void add_member(struct family *family, pid_t pid)
{
    kill(pid, SIGSTOP);
    family->members = resize(family->members, family->count + 1, sizeof pid);
    family->members[family->count++] = pid;
}

static bool add_children(struct family *family)
{
    size_t before = family->count;
    DIR *processes = opendir("/proc");
    if (!processes)
        return false;
    for (const struct dirent *entry; (entry = readdir(processes));) {
        pid_t pid = (pid_t)strtol(entry->d_name, NULL, 10);
        if (pid > 0 && !is_member(family, pid) && is_member(family, read_task(pid, pid).parent))
            add_member(family, pid);
    }
    closedir(processes);
    return family->count > before;
}

void kill_family(pid_t first, pid_t second)
{
    struct family family = {0};
    add_member(&family, first);
    if (second > 0 && second != first)
        add_member(&family, second);
    while (add_children(&family)) {
    }
    for (size_t i = family.count; i-- > 0;)
        kill(family.members[i], SIGKILL);
    free(family.members);
}
