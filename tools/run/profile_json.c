/* The profile for a program. docs/diagnosis.md describes the format. */
#include "collect.h"
#include "profile.h"
#include "text.h"
#include "wrappers.h"

#include <inttypes.h>
#include <stdlib.h>

static void put_totals(FILE *out, struct totals totals)
{
    fprintf(out, "\"waits\": %" PRIu64 ", \"total_ns\": %" PRIu64 ", \"worst_ns\": %" PRIu64,
            totals.waits, totals.total_ns, totals.worst_ns);
}

static void put_sum(FILE *out, const struct sum *sum)
{
    put_totals(out, sum->totals);
    fprintf(out, ", \"p50_ns\": %" PRIu64 ", \"p90_ns\": %" PRIu64 ", \"p99_ns\": %" PRIu64,
            sum_percentile(sum, 50), sum_percentile(sum, 90), sum_percentile(sum, 99));
}

void put_json_run(FILE *out, const struct profile *profile, const char *format_name)
{
    const struct dropped *dropped = &profile->dropped;
    fprintf(out, "\"format\": \"%s\", \"version\": 1,\n \"command\": [", format_name);
    for (char **word = profile->command; *word; word++) {
        fputs(word == profile->command ? "" : ", ", out);
        put_json(out, *word);
    }
    fprintf(out,
            "],\n \"duration_ns\": %" PRId64 ",\n \"dropped\": {\"threads\": %" PRIu64
            ", \"waits\": %" PRIu64 ", \"locks\": %" PRIu64 ", \"stacks\": %" PRIu64
            ", \"events\": %" PRIu64 ", \"holds\": %" PRIu64 "}",
            profile->reading.ended - profile->reading.began, dropped->threads, dropped->waits,
            dropped->locks, dropped->stacks, dropped->events, dropped->holds);
}

static void put_frame(FILE *out, const struct frame *frame)
{
    fputs("{\"function\": ", out);
    put_json(out, frame->function);
    fputs(", \"file\": ", out);
    put_json(out, frame->source.file);
    if (frame->source.file)
        fprintf(out, ", \"line\": %d, \"module\": ", frame->source.line);
    else
        fputs(", \"line\": null, \"module\": ", out);
    put_json(out, frame->module);
    fprintf(out, ", \"offset\": \"0x%" PRIx64 "\"}", frame->offset);
}

static void put_path(FILE *out, const struct path *path, enum role role)
{
    const struct backtrace *trace = &path->trace;
    fputs("\n   {", out);
    if (role == WAITER)
        put_sum(out, &path->sum);
    else
        fprintf(out, "\"unlocks\": %" PRIu64 ", \"total_ns\": %" PRIu64, path->sum.totals.waits,
                path->sum.totals.total_ns);
    fputs(", \"access\": ", out);
    put_json(out, access_name(path->kind));
    fprintf(out, ", \"caller\": %zu, \"stack\": [", real_caller(trace) - trace->site);
    for (size_t i = trace->site; i < trace->count; i++) {
        fputs(i == trace->site ? "\n    " : ",\n    ", out);
        put_frame(out, &trace->frames[i]);
    }
    fputs("]}", out);
}

/* Frees the paths. */
static void put_paths(FILE *out, const char *name, struct paths paths, enum role role)
{
    fprintf(out, ", \"%s\": [", name);
    for (size_t i = 0; i < paths.count; i++) {
        fputs(i == 0 ? "" : ",", out);
        put_path(out, &paths.items[i], role);
    }
    fputc(']', out);
    paths_free(paths);
}

/* Frees the name. */
static void begin_lock(FILE *out, const struct session *session, const struct row *row, char *name)
{
    fprintf(out, "\n  {\"type\": \"%s\", \"name\": ", lock_type(row->kind));
    put_json_and_free(out, name);
    fprintf(out, ", \"pid\": %d, \"process\": ", session->processes[row->process].pid);
    put_json_and_free(out, process_name(session, row->process));
}

static void put_lock(FILE *out, const struct profile *profile, const struct lock *lock)
{
    const struct session *session = profile->session;
    const struct row *row = lock->rows[0];
    struct sum sum = {0};
    sum_add_lock(&sum, profile, lock);
    begin_lock(out, session, row, lock_variable(session, row->lock, row->lock_module));
    fputs(", \"address\": ", out);
    put_json_and_free(out, row->lock ? format("0x%" PRIx64, row->lock) : NULL);
    fprintf(out, ", \"group\": %zu, ", lock->group);
    put_sum(out, &sum);
    put_paths(out, "sites", lock_sites(profile, lock), WAITER);
    fputc('}', out);
}

static void put_group(FILE *out, const struct profile *profile, const struct group *group)
{
    struct sum sum = {0};
    sum_add_group(&sum, profile, group);
    begin_lock(out, profile->session, group->locks[0]->rows[0], group_variable(profile, group));
    fprintf(out, ", \"locks\": %zu, ", group->lock_count);
    put_sum(out, &sum);
    put_paths(out, "waiters", group_paths(profile, group, WAITER), WAITER);
    put_paths(out, "holders", group_paths(profile, group, HOLDER), HOLDER);
    fputc('}', out);
}

void write_json(const struct profile *profile, FILE *out)
{
    fputc('{', out);
    put_json_run(out, profile, "park-profile");
    fputs(",\n ", out);
    put_totals(out, profile->totals);
    fputs(",\n \"locks\": [", out);
    for (size_t i = 0; i < profile->lock_count; i++) {
        fputs(i == 0 ? "" : ",", out);
        put_lock(out, profile, &profile->locks[i]);
    }
    fputs("],\n \"groups\": [", out);
    for (size_t i = 0; i < profile->group_count; i++) {
        fputs(i == 0 ? "" : ",", out);
        put_group(out, profile, &profile->groups[i]);
    }
    fputs("]}\n", out);
}
