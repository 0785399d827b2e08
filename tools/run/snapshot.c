/* --snapshot: reads the session of another park-run. The kernel lets only the same user see a
 * process's maps and descriptors, and the memory's own mode says the same. */
#include "collect.h"
#include "supervisor.h"
#include "text.h"

#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

static char *find_name(pid_t pid)
{
    enum verdict verdict;
    char *name = task_mapping(pid, pid, SESSION_PREFIX, &verdict);
    if (read_task(pid, pid).state == 0)
        fail(EXIT_TROUBLE, "there is no process %d", pid);
    if (verdict == VERDICT_UNKNOWN)
        fail(EXIT_TROUBLE,
             "may not look into process %d. Only the user who started a run can read it. If the "
             "program has changed its user or hides from /proc, give the id of its park-run.",
             pid);
    if (!name)
        fail(EXIT_TROUBLE, "process %d is not being recorded; start it with park-run --profile",
             pid);
    name[strcspn(name, " \n")] = '\0';
    return name;
}

static int open_by_name(const char *name)
{
    int file = -1;
    glob_t links = {0};
    glob("/proc/[0-9]*/fd/*", GLOB_NOSORT, NULL, &links);
    for (size_t i = 0; i < links.gl_pathc && file < 0; i++) {
        char target[128] = "";
        if (readlink(links.gl_pathv[i], target, sizeof target - 1) > 0 && strstr(target, name))
            file = open(links.gl_pathv[i], O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    }
    globfree(&links);
    return file;
}

static const struct session *open_session(pid_t pid)
{
    char *name = find_name(pid);
    int file = open_by_name(name);
    free(name);
    if (file < 0)
        fail(EXIT_TROUBLE, "the park-run that recorded process %d has ended, or is another user's",
             pid);
    struct stat status;
    if (fstat(file, &status) != 0 || status.st_size != sizeof(struct session))
        fail(EXIT_TROUBLE, "process %d is recorded by another version of park-run", pid);
    const struct session *session = mmap(NULL, sizeof *session, PROT_READ, MAP_SHARED, file, 0);
    if (session == MAP_FAILED)
        fail(EXIT_TROUBLE, "cannot read the record of process %d: %s", pid, strerror(errno));
    close(file);
    return session;
}

static char **read_command(const struct session *session)
{
    static char words[sizeof session->command + 1];
    static char *command[sizeof session->command + 1];
    size_t size = checked(session->command_size, sizeof words);
    memcpy(words, session->command, size);
    for (size_t at = 0, count = 0; at < size; at += strlen(words + at) + 1)
        command[count++] = words + at;
    return command;
}

int take_snapshot(struct options *options)
{
    const struct session *session = open_session(options->snapshot_pid);
    if (!session->profile && (options->profile || !session->lock_order))
        fail(EXIT_TROUBLE, "that run was started without --profile");
    if (options->lock_order && !session->lock_order)
        fail(EXIT_TROUBLE, "that run was started without --lock-order");
    if (options->paths[FORMAT_TRACE] && !session->ledger.with_events)
        fail(EXIT_TROUBLE, "that run was started without --trace");
    options->command = read_command(session);
    options->profile = session->profile;
    options->lock_order = session->lock_order;

    struct supervisor *supervisor = supervisor_create(session, options);
    int64_t until = session_now() + (options->interval_ns ? options->interval_ns : LOOK_PERIOD_NS);
    for (int64_t left; (left = until - session_now()) > 0;) {
        nanosleep(&(struct timespec){0, left < LOOK_PERIOD_NS ? left : LOOK_PERIOD_NS}, NULL);
        foreign_look(&supervisor->foreign);
    }
    struct reading reading =
        options->interval_ns ? read_since(session, &supervisor->mark) : read_run(session);
    return supervisor_report(supervisor, reading) ? EXIT_SUCCESS : EXIT_TROUBLE;
}
