/* park-run: runs a program on libpark, and diagnoses its locks.
 *
 * With nothing to diagnose, it becomes the program. Otherwise it stays as the parent, and reads
 * what the recorder in each process writes to the session. */
#include "child.h"
#include "collect.h"
#include "preload.h"
#include "program.h"
#include "supervisor.h"
#include "text.h"

#include <stdlib.h>

/* Returns true if it ended the program because of a deadlock. */
static bool supervise(struct child *child, struct session *session, struct supervisor *supervisor)
{
    while (!child_await(child, session_now() + LOOK_PERIOD_NS)) {
        session_sweep(session);
        if (!supervisor_look(supervisor))
            continue;
        say("killing '%s' and its children", supervisor->options.command[0]);
        const struct observed *stuck = &supervisor->watch.threads[supervisor->watch.path[0]];
        child_kill(child, session_includes(stuck->pid, stuck->tid) == VERDICT_YES ? stuck->pid : 0);
        return true;
    }
    return false;
}

__attribute__((noreturn)) static void diagnose(const char *path, const struct options *options)
{
    struct session *session = session_create(options);
    struct supervisor *supervisor = supervisor_create(session, options);
    bool reports = options->profile || options->lock_order;
    bool follows_daemons = reports || options->warn_ns != 0;

    struct child child;
    child_start(&child, path, options->command, follows_daemons);
    symbols_allow_servers(options->debuginfod);
    bool deadlocked = supervise(&child, session, supervisor);
    session_sweep(session);
    /* Before the report, during which they may still wait, and then end. */
    bool survivors =
        !deadlocked && (follows_daemons ? child_has_orphans(&child) || session_is_in_use()
                                        : session_has_live_threads(session));

    /* Whoever had to kill the program may take the silence for an all-clear. */
    if (!reports && !deadlocked && WIFSIGNALED(child.status) &&
        supervisor->foreign.place_count != 0)
        print_foreign(&supervisor->foreign);
    bool complete = PARK_LOAD(&session->programs_attached, PARK_RELAXED) != 0;
    if (complete)
        complete = supervisor_report(supervisor, read_run(session));
    else
        say("nothing was recorded: the program ended before the recorder started, or could not "
            "load it or open the shared memory through /proc");
    if (survivors && follows_daemons)
        keep_recording(supervisor, session);
    else if (survivors)
        say("processes that the program started are still running, and are observed no further");

    if (deadlocked)
        exit(EXIT_DEADLOCK);
    if (!complete && child.status == 0)
        exit(EXIT_TROUBLE);
    child_imitate(&child);
}

int main(int argc, char **argv)
{
    setvbuf(stderr, NULL, _IOLBF, 0);
    struct options options = parse_options(argc, argv);
    if (options.snapshot_pid != 0) {
        symbols_allow_servers(options.debuginfod);
        return take_snapshot(&options);
    }
    const char *path = find_program(options.command[0]);
    preload_libraries(&options);
    if (options.profile || options_need_holders(&options))
        diagnose(path, &options);
    execute_program(path, options.command);
}
