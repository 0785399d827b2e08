#include "child.h"

#include "collect.h"
#include "procfs.h"
#include "program.h"
#include "text.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

/* park-run's own are all close-on-exec, which none that it inherited can be. */
static void close_inherited_descriptors(void)
{
    DIR *files = opendir("/proc/self/fd");
    if (!files)
        return;
    for (const struct dirent *entry; (entry = readdir(files));) {
        int file = (int)strtol(entry->d_name, NULL, 10);
        if (file > STDERR_FILENO && fcntl(file, F_GETFD) == 0)
            close(file);
    }
    closedir(files);
}

static bool has_children(void)
{
    siginfo_t info;
    return waitid(P_ALL, 0, &info, WEXITED | WNOHANG | WNOWAIT) == 0;
}

void child_start(struct child *child, const char *path, char **command, bool adopts)
{
    *child = (struct child){0};
    sigset_t all;
    sigfillset(&all);
    sigprocmask(SIG_SETMASK, &all, &child->inherited_mask);
    /* While SIGCHLD is ignored, there is no status to wait for. */
    sighandler_t inherited_action = signal(SIGCHLD, SIG_DFL);
    pid_t parent = getpid();
    /* A shell may have left park-run children of its own, which would pass for the program's. */
    child->adopts = adopts && !has_children() && prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0) == 0;

    child->pid = fork();
    if (child->pid < 0)
        fail(EXIT_TROUBLE, "cannot start a process: %s", strerror(errno));
    if (child->pid == 0) {
        /* The one signal that cannot be passed on. */
        prctl(PR_SET_PDEATHSIG, SIGKILL, 0, 0, 0);
        if (getppid() != parent)
            _exit(EXIT_TROUBLE);
        signal(SIGCHLD, inherited_action);
        sigprocmask(SIG_SETMASK, &child->inherited_mask, NULL);
        execute_program(path, command);
    }
    let_go_of(STDIN_FILENO);
    let_go_of(STDOUT_FILENO);
    close_inherited_descriptors();
}

static bool is_stop(int number)
{
    return number == SIGTSTP || number == SIGTTIN || number == SIGTTOU;
}

/* A terminal signals its whole foreground group, but tells only the session's leader of a hangup.
 */
static bool child_has_it_too(const struct child *child, const siginfo_t *info)
{
    int number = info->si_signo;
    if (info->si_code != SI_KERNEL)
        return info->si_code <= 0 && info->si_pid == child->pid;
    if (getpgid(child->pid) != getpgrp())
        return false;
    if (number == SIGHUP || number == SIGCONT)
        return getsid(0) != getpid();
    return number == SIGINT || number == SIGQUIT || number == SIGWINCH || is_stop(number);
}

static void pass_on(struct child *child, const siginfo_t *info)
{
    int number = info->si_signo;
    if (is_stop(number) || number == SIGCONT)
        child->stop_signal = number == SIGCONT ? 0 : number;
    /* A report that park-run writes can raise SIGPIPE or SIGXFSZ, as if it had sent that itself. */
    bool is_own = info->si_code == SI_USER && info->si_pid == getpid();
    if (is_own || (number == SIGCHLD && info->si_code > 0) || child_has_it_too(child, info))
        return;
    if (info->si_code == SI_QUEUE)
        sigqueue(child->pid, number, info->si_value);
    else
        kill(child->pid, number);
}

static void take_default_action(int number)
{
    sigset_t one;
    sigemptyset(&one);
    sigaddset(&one, number);
    signal(number, SIG_DFL);
    raise(number);
    sigprocmask(SIG_UNBLOCK, &one, NULL);
    sigprocmask(SIG_BLOCK, &one, NULL);
}

/* Signals that were meant for the program must not cost the report, but a later one may end it. */
static void stop_passing_on(const struct child *child)
{
    sigset_t all;
    sigfillset(&all);
    while (sigtimedwait(&all, NULL, &(struct timespec){0}) > 0) {
    }
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    sigprocmask(SIG_SETMASK, &child->inherited_mask, NULL);
}

static bool has_ended(struct child *child)
{
    int status;
    for (pid_t pid; (pid = waitpid(-1, &status, WNOHANG | WUNTRACED | WCONTINUED)) > 0;) {
        if (pid != child->pid)
            continue;
        child->status = status;
        if (WIFEXITED(status) || WIFSIGNALED(status))
            return true;
        child->stopped = WIFSTOPPED(status);
    }
    return false;
}

bool child_has_orphans(const struct child *child)
{
    while (waitpid(-1, NULL, WNOHANG) > 0) {
    }
    return child->adopts && has_children();
}

bool child_await(struct child *child, int64_t until)
{
    sigset_t all;
    sigfillset(&all);
    while (!has_ended(child)) {
        /* A shell waits to see park-run stop. A debugger that stops only the child does not. */
        if (child->stopped && child->stop_signal != 0) {
            take_default_action(child->stop_signal);
            child->stop_signal = 0;
        }
        int64_t left = until - session_now();
        if (left <= 0)
            return false;
        siginfo_t info;
        struct timespec timeout = {(time_t)(left / 1000000000), (long)(left % 1000000000)};
        if (sigtimedwait(&all, &info, &timeout) > 0)
            pass_on(child, &info);
    }
    stop_passing_on(child);
    return true;
}

void child_kill(struct child *child, pid_t stuck)
{
    kill_family(child->pid, stuck);
    waitpid(child->pid, &child->status, 0);
    stop_passing_on(child);
}

void child_imitate(const struct child *child)
{
    if (WIFEXITED(child->status))
        exit(WEXITSTATUS(child->status));
    fflush(NULL);
    prctl(PR_SET_DUMPABLE, 0, 0, 0, 0); /* a core of park-run could replace the program's */
    take_default_action(WTERMSIG(child->status));
    exit(128 + WTERMSIG(child->status));
}
