/* The Chrome trace. docs/diagnosis.md describes the format. */
#include "collect.h"
#include "profile.h"
#include "text.h"
#include "wrappers.h"

#include <stdlib.h>

/* What the events of one row share. */
struct label {
    char *name;
    char *site;
    char *caller;
};

struct tracer {
    const struct profile *profile;
    FILE *out;
    const char *separator;
    struct label *labels;
    size_t hold_count;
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
    put_json_and_free(tracer->out, name);
    fputs("}}", tracer->out);
}

static const struct label *label_of(struct tracer *tracer, uint32_t index)
{
    const struct session *session = tracer->profile->session;
    const struct row *row = &tracer->profile->reading.ledger->rows[index];
    struct label *label = &tracer->labels[index];
    if (label->name)
        return label;
    struct backtrace trace = resolve_row(session, row);
    const struct frame *caller = trace.count ? &trace.frames[real_caller(&trace)] : NULL;
    label->name = describe_lock(session, row->lock, row->lock_module, row->kind);
    label->site = caller ? describe_frame(&trace.frames[trace.site]) : format("unknown");
    label->caller = caller ? describe_frame(caller) : format("unknown");
    if (row->role == HOLDER) {
        char *function = caller ? frame_name(caller) : format("?");
        char *lock = label->name;
        label->name = format("%s holds %s", function, lock);
        free(function);
        free(lock);
    }
    free(trace.frames);
    return label;
}

/* Leaves the object open. */
static void put_moment(struct tracer *tracer, char phase, const struct event *event, int64_t time)
{
    const struct row *row = &tracer->profile->reading.ledger->rows[event->row];
    const struct label *label = label_of(tracer, event->row);
    const char *category = access_name(row->kind) ? access_name(row->kind) : "lock";
    FILE *out = tracer->out;
    begin_event(tracer, phase, row->process, event->tid);
    fprintf(out, "\"ts\":%.3f,\"cat\":\"%s\",\"name\":",
            (double)(time - tracer->profile->reading.began) / 1000,
            phase == 'X' ? category : "hold");
    put_json(out, label->name);
    fputs(",\"args\":{\"site\":", out);
    put_json(out, label->site);
    fputs(",\"caller\":", out);
    put_json(out, label->caller);
    fprintf(out, ",\"thread\":%d}", event->tid);
}

/* The slices of a thread must nest, which its holds need not. So those have tracks of their own. */
static void put_event(struct tracer *tracer, struct event event, enum role role)
{
    const struct reading *reading = &tracer->profile->reading;
    if (event.row == 0 || event.row > reading->ledger->row_count || event.ended < reading->began)
        return;
    event.began = event.began > reading->began ? event.began : reading->began;
    if (role == WAITER) {
        put_moment(tracer, 'X', &event, event.began);
        fprintf(tracer->out, ",\"dur\":%.3f}", (double)(event.ended - event.began) / 1000);
        return;
    }
    tracer->hold_count++;
    put_moment(tracer, 'b', &event, event.began);
    fprintf(tracer->out, ",\"id2\":{\"local\":\"%zu\"}}", tracer->hold_count);
    put_moment(tracer, 'e', &event, event.ended);
    fprintf(tracer->out, ",\"id2\":{\"local\":\"%zu\"}}", tracer->hold_count);
}

static void put_events(struct tracer *tracer, enum role role)
{
    const struct ledger *ledger = tracer->profile->reading.ledger;
    for (size_t pool = 0; pool < EVENT_POOLS; pool++) {
        for (uint32_t i = 1; i < session_end(&ledger->event_counts[role][pool], POOL_EVENTS); i++)
            put_event(tracer, ledger->events[role][pool][i], role);
    }
}

void write_trace(const struct profile *profile, FILE *out)
{
    const struct session *session = profile->session;
    struct tracer tracer = {profile, out, "", allocate(MAX_ROWS, sizeof(struct label)), 0};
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
    put_events(&tracer, WAITER);
    put_events(&tracer, HOLDER);
    fputs("],\n \"displayTimeUnit\": \"ns\",\n \"otherData\": {", out);
    put_json_run(out, profile, "park-trace");
    fputs("}}\n", out);

    for (size_t i = 0; i < MAX_ROWS; i++) {
        free(tracer.labels[i].name);
        free(tracer.labels[i].caller);
        free(tracer.labels[i].site);
    }
    free(tracer.labels);
}
