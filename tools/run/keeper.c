/* Whoever starts a daemon waits for the command to return, so park-run ends with the first program.
 * A child of it keeps the session. */
#include "collect.h"
#include "supervisor.h"
#include "text.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    /* During an exec, a process does not have the session for a moment. */
    LOOKS_WITHOUT_USERS = 20
};

static bool is_file_or_terminal(int file)
{
    struct stat status;
    return isatty(file) || (fstat(file, &status) == 0 && S_ISREG(status.st_mode));
}

/* The reader of a pipe waits for its end, and a stream cannot take a second report. */
static void detach(struct supervisor *supervisor)
{
    setsid();
    if (!is_file_or_terminal(STDERR_FILENO))
        let_go_of(STDERR_FILENO);
    for (size_t i = 0; i < FORMATS; i++)
        output_keep_if_replaceable(&supervisor->outputs[i]);
    supervisor->options.deadlock = false;
}

__attribute__((noreturn)) static void keep(struct supervisor *supervisor, struct session *session,
                                           const sigset_t *endings)
{
    detach(supervisor);
    int64_t last_use = session_now();
    for (int idle = 0; idle < LOOKS_WITHOUT_USERS;) {
        if (sigtimedwait(endings, NULL, &(struct timespec){0, LOOK_PERIOD_NS}) > 0)
            break;
        session_sweep(session);
        idle = session_is_in_use() ? 0 : idle + 1;
        if (idle <= 1)
            last_use = session_now();
        if (idle == 0)
            supervisor_look(supervisor);
    }
    struct reading reading = read_run(session);
    if (!supervisor_has_news(supervisor, &reading))
        exit(EXIT_SUCCESS);
    reading.ended = last_use;
    exit(supervisor_report(supervisor, reading) ? EXIT_SUCCESS : EXIT_TROUBLE);
}

void keep_recording(struct supervisor *supervisor, struct session *session)
{
    sigset_t endings;
    sigset_t before;
    sigemptyset(&endings);
    sigaddset(&endings, SIGTERM);
    sigaddset(&endings, SIGINT);
    sigprocmask(SIG_BLOCK, &endings, &before);
    fflush(NULL);
    pid_t keeper = fork();
    if (keeper == 0)
        keep(supervisor, session, &endings);
    sigprocmask(SIG_SETMASK, &before, NULL);
    if (keeper < 0)
        say("processes that the program started are still running, and cannot be recorded: %s",
            strerror(errno));
    else
        say("processes that the program started are still running, and stay recorded%s. "
            "`park-run --snapshot=%d` reports on them, and report files are rewritten when they "
            "end.",
            supervisor->options.deadlock ? ", but without --deadlock" : "", keeper);
}
