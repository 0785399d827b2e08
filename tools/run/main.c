/* park-run: runs a program on libpark, and diagnoses its locks.
 *
 * With nothing to diagnose, it becomes the program. Otherwise it stays as the parent, and reads
 * what the recorder in each process writes to the session. */
#include "child.h"
#include "collect.h"
#include "deadlock.h"
#include "output.h"
#include "preload.h"
#include "program.h"
#include "text.h"

#include <stdlib.h>

#define LOOK_PERIOD_NS INT64_C(100000000)

/* Returns true if it ended the program because of a deadlock. */
static bool supervise(struct child *child, struct session *session, const struct options *options)
{
    static struct watch watch;
    watch.session = session;
    watch.patience_ns = options->patience_ns;
    bool sees_all = options->deadlock;
    bool has_doubted = false;
    while (!child_await(child, session_now() + LOOK_PERIOD_NS)) {
        session_sweep(session);
        if (sees_all && PARK_LOAD(&session->threads_lost, PARK_RELAXED) != 0) {
            say("some threads cannot be recorded, so a deadlock among those would go unnoticed");
            sees_all = false;
        }
        if (watch.unconfirmed != 0 && !has_doubted) {
            say("process %d is left running: /proc does not show whether it is stuck on a lock or "
                "has executed another program",
                watch.unconfirmed);
            has_doubted = true;
        }
        if (!options->deadlock || !watch_look(&watch, LOOK_PERIOD_NS))
            continue;
        print_finding(&watch);
        say("killing '%s' and its children", options->command[0]);
        const struct observed *stuck = &watch.threads[watch.path[0]];
        child_kill(child, session_includes(stuck->pid, stuck->tid) == VERDICT_YES ? stuck->pid : 0);
        return true;
    }
    return false;
}

static void print_gaps(const struct session *session, size_t survivors)
{
    uint32_t lost = PARK_LOAD(&session->threads_lost, PARK_RELAXED);
    if (lost != 0)
        say("dropped all waits of %u thread%s, beyond the %d threads or %d processes that fit, or "
            "in another PID namespace",
            lost, plural(lost), MAX_THREADS - 1, MAX_PROCESSES - 1);
    if (survivors != 0)
        say("processes that the program started are still running, and are observed no further");
}

static bool report(struct profile *profile, const struct options *options,
                   const struct output *json, const struct output *trace)
{
    profile_build(profile);
    print_profile(profile, options->top);
    bool written = output_write(json, profile, write_json);
    written = output_write(trace, profile, write_trace) && written;
    profile_free(profile);
    return written;
}

__attribute__((noreturn)) static void diagnose(const char *path, const struct options *options)
{
    struct session *session = session_create(options);
    struct output json = output_open(options->json_path, NULL);
    struct output trace = output_open(options->trace_path, &json);
    struct profile profile = {
        .session = session, .command = options->command, .began = session_now()};

    struct child child;
    child_start(&child, path, options->command);
    bool deadlocked = supervise(&child, session, options);
    size_t survivors = session_finish(session);
    profile.ended = session_now();

    bool complete = PARK_LOAD(&session->programs_attached, PARK_RELAXED) != 0;
    if (!complete)
        say("nothing was recorded: the program ended before the recorder started, or could not "
            "load it or open the shared memory through /proc");
    else if (options->profile)
        complete = report(&profile, options, &json, &trace);
    print_gaps(session, deadlocked ? 0 : survivors);
    if (symbols_lack && (deadlocked || profile.lock_count != 0))
        say("%s", symbols_lack);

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
    const char *path = find_program(options.command[0]);
    preload_libraries(&options);
    if (options.profile || options.deadlock)
        diagnose(path, &options);
    execute_program(path, options.command);
}
