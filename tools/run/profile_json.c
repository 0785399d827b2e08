/* The profile for a program, and the Chrome trace. docs/diagnosis.md describes both formats. */
#include "collect.h"
#include "profile.h"
#include "text.h"

#include <inttypes.h>
#include <stdlib.h>

static void put_and_free(FILE *out, char *text)
{
    put_json(out, text);
    free(text);
}

static void put_totals(FILE *out, struct totals totals)
{
    fprintf(out, "\"waits\": %" PRIu64 ", \"total_ns\": %" PRIu64 ", \"worst_ns\": %" PRIu64,
            totals.waits, totals.total_ns, totals.worst_ns);
}

static void put_run(FILE *out, const struct profile *profile, const char *name)
{
    const struct dropped *dropped = &profile->dropped;
    fprintf(out, "\"format\": \"%s\", \"version\": 1,\n \"command\": [", name);
    for (char **word = profile->command; *word; word++) {
        fputs(word == profile->command ? "" : ", ", out);
        put_json(out, *word);
    }
    fprintf(out,
            "],\n \"duration_ns\": %" PRId64 ",\n \"dropped\": {\"threads\": %" PRIu64
            ", \"waits\": %" PRIu64 ", \"locks\": %" PRIu64 ", \"stacks\": %" PRIu64
            ", \"events\": %" PRIu64 "}",
            profile->ended - profile->began, dropped->threads, dropped->waits, dropped->locks,
            dropped->stacks, dropped->events);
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

static void put_site(FILE *out, const struct site *site)
{
    fputs("\n   {", out);
    put_totals(out, site->totals);
    fputs(", \"access\": ", out);
    put_json(out, access_name(site->kind));
    fputs(", \"stack\": [", out);
    for (size_t i = site->trace.site; i < site->trace.count; i++) {
        fputs(i == site->trace.site ? "\n    " : ",\n    ", out);
        put_frame(out, &site->trace.frames[i]);
    }
    fputs("]}", out);
}

static void put_lock(FILE *out, const struct profile *profile, const struct lock *lock)
{
    const struct session *session = profile->session;
    const struct row *row = lock->rows;
    fprintf(out, "\n  {\"type\": \"%s\", \"name\": ", lock_type(row->kind));
    put_and_free(out, lock_variable(session, row->lock, row->lock_module));
    fputs(", \"address\": ", out);
    put_and_free(out, row->lock ? format("0x%" PRIx64, row->lock) : NULL);
    fprintf(out, ", \"pid\": %d, \"process\": ", session->processes[row->process].pid);
    put_and_free(out, process_name(session, row->process));
    fputs(", ", out);
    put_totals(out, lock->totals);

    size_t count;
    struct site *sites = lock_sites(profile, lock, &count);
    fputs(", \"sites\": [", out);
    for (size_t i = 0; i < count; i++) {
        fputs(i == 0 ? "" : ",", out);
        put_site(out, &sites[i]);
    }
    fputs("]}", out);
    free_sites(sites, count);
}

void write_json(const struct profile *profile, FILE *out)
{
    fputc('{', out);
    put_run(out, profile, "park-profile");
    fputs(",\n ", out);
    put_totals(out, profile->totals);
    fputs(",\n \"locks\": [", out);
    for (size_t i = 0; i < profile->lock_count; i++) {
        fputs(i == 0 ? "" : ",", out);
        put_lock(out, profile, &profile->locks[i]);
    }
    fputs("]}\n", out);
}

/* What the events of one row share. */
struct label {
    char *lock;
    char *site;
};

struct tracer {
    const struct profile *profile;
    FILE *out;
    const char *separator;
    struct label *labels;
};

static void begin_event(struct tracer *tracer, char phase, uint32_t process, int32_t tid)
{
    const struct process *record =
        &tracer->profile->session->processes[checked(process, MAX_PROCESSES)];
    fprintf(tracer->out, "%s\n{\"ph\":\"%c\",\"pid\":%d,\"tid\":%d,", tracer->separator, phase,
            record->pid, tid != 0 ? tid : record->pid);
    tracer->separator = ",";
}

static void put_name(struct tracer *tracer, uint32_t process, int32_t tid, char *name)
{
    begin_event(tracer, 'M', process, tid);
    fprintf(tracer->out, "\"name\":\"%s_name\",\"args\":{\"name\":", tid ? "thread" : "process");
    put_and_free(tracer->out, name);
    fputs("}}", tracer->out);
}

static const struct label *label_of(struct tracer *tracer, uint32_t index)
{
    const struct session *session = tracer->profile->session;
    const struct row *row = &session->rows[index];
    struct label *label = &tracer->labels[index];
    if (!label->lock) {
        struct backtrace trace =
            resolve_stack(session, &session->stacks[checked(row->stack, MAX_STACKS)]);
        label->lock = describe_lock(session, row->lock, row->lock_module, row->kind);
        label->site = trace.count ? describe_frame(&trace.frames[trace.site]) : NULL;
        free(trace.frames);
    }
    return label;
}

static void put_wait(struct tracer *tracer, const struct event *event)
{
    uint32_t index = checked(PARK_LOAD(&event->row, PARK_ACQUIRE), MAX_ROWS);
    if (index == 0)
        return;
    const struct row *row = &tracer->profile->session->rows[index];
    const struct label *label = label_of(tracer, index);
    FILE *out = tracer->out;
    begin_event(tracer, 'X', row->process, event->tid);
    fprintf(out, "\"ts\":%.3f,\"dur\":%.3f,\"cat\":\"%s\",\"name\":",
            (double)(event->began - tracer->profile->began) / 1000,
            (double)(event->ended - event->began) / 1000,
            access_name(row->kind) ? access_name(row->kind) : "lock");
    put_json(out, label->lock);
    fputs(",\"args\":{\"site\":", out);
    put_json(out, label->site ? label->site : "unknown");
    fputs("}}", out);
}

void write_trace(const struct profile *profile, FILE *out)
{
    const struct session *session = profile->session;
    struct tracer tracer = {profile, out, "", allocate(MAX_ROWS, sizeof(struct label))};
    fputs("{\"traceEvents\": [", out);
    for (uint32_t i = 1; i < session_end(&session->process_count, MAX_PROCESSES); i++) {
        if (session->processes[i].pid != 0)
            put_name(&tracer, i, 0, process_name(session, i));
    }
    for (uint32_t i = 1; i < session_end(&session->thread_name_count, MAX_THREAD_NAMES); i++) {
        const struct thread_name *name = &session->thread_names[i];
        if (PARK_LOAD(&name->process, PARK_ACQUIRE) != 0)
            put_name(&tracer, name->process, name->tid,
                     format("%.*s", (int)sizeof name->text, name->text));
    }
    for (size_t pool = 0; pool < EVENT_POOLS; pool++) {
        for (uint32_t i = 1; i < session_end(&session->event_counts[pool], POOL_EVENTS); i++)
            put_wait(&tracer, &session->events[pool][i]);
    }
    fputs("],\n \"displayTimeUnit\": \"ns\",\n \"otherData\": {", out);
    put_run(out, profile, "park-trace");
    fputs("}}\n", out);

    for (size_t i = 0; i < MAX_ROWS; i++) {
        free(tracer.labels[i].lock);
        free(tracer.labels[i].site);
    }
    free(tracer.labels);
}
