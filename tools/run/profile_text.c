/* The profile for a person. */
#include "collect.h"
#include "profile.h"
#include "text.h"
#include "wrappers.h"

#include <inttypes.h>
#include <stdlib.h>

enum {
    SITES_SHOWN = 5
};

static void print_totals(struct totals totals)
{
    fprintf(stderr, "%9s %10" PRIu64 " %9s  ", duration(totals.total_ns).text, totals.waits,
            duration(totals.worst_ns).text);
}

static void print_and_free(char *text)
{
    put_plain(stderr, text);
    free(text);
}

/* The caller matters where the site is the program's own wrapper around a lock. */
static void print_site(const struct site *site)
{
    const struct backtrace *trace = &site->trace;
    print_totals(site->totals);
    fputs("  ", stderr);
    if (trace->count == 0)
        fputs("(no stack was recorded)", stderr);
    else
        print_and_free(describe_frame(&trace->frames[trace->site]));
    if (access_name(site->kind))
        fprintf(stderr, ", to %s", access_name(site->kind));
    fputc('\n', stderr);

    size_t caller = next_own_frame(trace, trace->site + 1);
    if (caller < trace->count) {
        fprintf(stderr, "%36scalled from ", "");
        print_and_free(describe_frame(&trace->frames[caller]));
        fputc('\n', stderr);
    }
}

static void print_lock(const struct profile *profile, const struct lock *lock, bool with_process)
{
    const struct row *row = lock->rows;
    size_t count;
    struct site *sites = lock_sites(profile, lock, &count);
    char *name = describe_lock(profile->session, row->lock, row->lock_module, row->kind);
    print_totals(lock->totals);
    print_and_free(name);
    if (with_process) {
        fprintf(stderr, " in process %d, ", profile->session->processes[row->process].pid);
        print_and_free(process_name(profile->session, row->process));
    }
    fputc('\n', stderr);

    struct totals rest = {0};
    for (size_t i = 0; i < count; i++) {
        if (i < SITES_SHOWN)
            print_site(&sites[i]);
        else
            totals_add(&rest, sites[i].totals);
    }
    if (count > SITES_SHOWN) {
        print_totals(rest);
        fprintf(stderr, "  %zu more site%s\n", count - SITES_SHOWN, plural(count - SITES_SHOWN));
    }
    free_sites(sites, count);
}

static void print_table(const struct profile *profile, size_t top)
{
    bool several_processes = false;
    for (size_t i = 1; i < profile->lock_count; i++)
        several_processes |= profile->locks[i].rows->process != profile->locks[0].rows->process;

    fprintf(stderr, "\n%9s %10s %9s  lock, and where it was waited for\n", "total", "waits",
            "worst");
    struct totals rest = {0};
    for (size_t i = 0; i < profile->lock_count; i++) {
        if (i < top)
            print_lock(profile, &profile->locks[i], several_processes);
        else
            totals_add(&rest, profile->locks[i].totals);
    }
    if (profile->lock_count > top) {
        size_t more = profile->lock_count - top;
        print_totals(rest);
        fprintf(stderr, "%zu more lock%s, which --top or --json shows\n", more, plural(more));
    }
}

static void admit(uint64_t count, const char *what, const char *why)
{
    if (count != 0)
        say("dropped %s%" PRIu64 " wait%s%s", what, count, plural(count), why);
}

void print_profile(const struct profile *profile, size_t top)
{
    const struct dropped *dropped = &profile->dropped;
    struct duration run = duration((uint64_t)(profile->ended - profile->began));
    if (profile->lock_count == 0) {
        say("no thread waited for a lock in a run of %s", run.text);
    } else {
        say("threads waited %s for %zu lock%s in a run of %s",
            duration(profile->totals.total_ns).text, profile->lock_count,
            plural(profile->lock_count), run.text);
        print_table(profile, top);
    }
    admit(dropped->waits, "", ": the table of locks and stacks is full");
    admit(dropped->locks, "the lock's address from ", ": the table of locks is full");
    admit(dropped->stacks, "the stack from ", ": there were too many different stacks");
    admit(dropped->events, "", " from the trace, which is full; the totals count them");
}
