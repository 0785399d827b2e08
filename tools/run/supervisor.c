#include "supervisor.h"

#include "names.h"
#include "order.h"
#include "text.h"

struct supervisor *supervisor_create(const struct session *session, const struct options *options)
{
    struct supervisor *supervisor = allocate_pages(sizeof *supervisor);
    supervisor->session = session;
    supervisor->options = *options;
    supervisor->foreign =
        (struct foreign){.session = session, .top = options->top, .last_look = session_now()};
    if (options->snapshot_pid == 0)
        supervisor->foreign.next_look = session_now() + FIRST_LOOK_NS;
    supervisor->watch.session = session;
    supervisor->watch.patience_ns = options->patience_ns;
    supervisor->warner.limit_ns = options->warn_ns;
    if (options->interval_ns != 0)
        supervisor->mark = read_mark(session);
    for (size_t i = 0; i < FORMATS; i++)
        supervisor->outputs[i] = output_open(options->paths[i], supervisor->outputs, i);
    return supervisor;
}

/* Each once: what could make the lack of a finding a false all-clear. */
static void print_blind_spots(struct supervisor *supervisor)
{
    const struct options *options = &supervisor->options;
    if (!supervisor->told_of_lost_threads &&
        PARK_LOAD(&supervisor->session->threads_lost, PARK_RELAXED) != 0) {
        say("some threads cannot be recorded, so a deadlock among those would go unnoticed");
        supervisor->told_of_lost_threads = true;
    }
    if (!supervisor->told_of_unconfirmed && supervisor->watch.unconfirmed != 0) {
        say("process %d is left running: /proc does not show whether it is stuck on a lock or "
            "has executed another program",
            supervisor->watch.unconfirmed);
        supervisor->told_of_unconfirmed = true;
    }
    int64_t limit_ns = options->warn_ns != 0 ? options->warn_ns : options->patience_ns;
    if (!supervisor->told_of_foreign && supervisor->foreign.stuck_ns >= limit_ns) {
        say("every thread of process %d has slept in a futex for over %s with no deadline. It is "
            "left running, since it may only be idle.",
            supervisor->foreign.stuck_pid, duration((uint64_t)limit_ns).text);
        print_foreign(&supervisor->foreign);
        print_missing_names();
        supervisor->told_of_foreign = true;
    }
}

static void print_interval(struct supervisor *supervisor)
{
    const struct options *options = &supervisor->options;
    struct profile profile = profile_build(supervisor->session, options->command,
                                           read_since(supervisor->session, &supervisor->mark));
    print_profile(&profile, options->top);
    print_foreign(&supervisor->foreign);
    print_missing_names();
    profile_free(&profile);
}

bool supervisor_look(struct supervisor *supervisor)
{
    const struct options *options = &supervisor->options;
    foreign_look(&supervisor->foreign);
    if (options->interval_ns != 0 &&
        session_now() + LOOK_PERIOD_NS / 2 >= supervisor->mark.ended + options->interval_ns)
        print_interval(supervisor);
    if (!options->deadlock && options->warn_ns == 0)
        return false;
    print_blind_spots(supervisor);
    watch_read(&supervisor->watch, LOOK_PERIOD_NS);
    if (options->warn_ns != 0)
        warn_look(&supervisor->warner, &supervisor->watch, LOOK_PERIOD_NS);
    if (!options->deadlock || !watch_find(&supervisor->watch))
        return false;
    print_finding(&supervisor->watch);
    return true;
}

static uint64_t digest(const struct session *session, const struct reading *reading)
{
    uint64_t sum = PARK_LOAD(&session->nesting_count, PARK_RELAXED);
    for (uint32_t i = 1; i <= reading->ledger->row_count; i++)
        sum += reading->ledger->rows[i].totals.waits + reading->ledger->rows[i].totals.total_ns;
    return sum;
}

bool supervisor_has_news(const struct supervisor *supervisor, const struct reading *reading)
{
    return digest(supervisor->session, reading) != supervisor->reported;
}

bool supervisor_report(struct supervisor *supervisor, struct reading reading)
{
    static void (*const writers[FORMATS])(const struct profile *, FILE *) = {
        [FORMAT_JSON] = write_json,
        [FORMAT_TRACE] = write_trace,
        [FORMAT_FOLDED] = write_folded,
        [FORMAT_PPROF] = write_pprof,
    };
    const struct options *options = &supervisor->options;
    struct profile profile = profile_build(supervisor->session, options->command, reading);
    supervisor->reported = digest(supervisor->session, &reading);
    warn_name_holders(&supervisor->warner, supervisor->session);
    if (options->profile)
        print_profile(&profile, options->top);
    if (options->lock_order)
        print_lock_order(supervisor->session, options->top);
    if (options->profile || options->lock_order)
        print_foreign(&supervisor->foreign);
    if (profile.dropped.threads != 0)
        say("dropped all waits of %ju thread%s, beyond the %d threads or %d processes that fit, or "
            "in another PID namespace",
            (uintmax_t)profile.dropped.threads, plural(profile.dropped.threads), MAX_THREADS - 1,
            MAX_PROCESSES - 1);
    print_missing_names();
    bool written = true;
    for (size_t i = 0; i < FORMATS; i++)
        written = output_write(&supervisor->outputs[i], &profile, writers[i]) && written;
    profile_free(&profile);
    return written;
}
