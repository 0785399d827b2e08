#include "foreign.h"

#include "frames.h"
#include "names.h"
#include "text.h"
#include "wrappers.h"

#include <dirent.h>
#include <linux/futex.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>

enum {
    TIME_PER_COST = 100,
    MAX_PLACES = 256,
    THREADS_NAMED = 3,
    FRAMES_SHOWN = 4,
    OWN_FRAMES = 2,   /* libpark makes the call itself, or through one function of the C library */
    OURS = MAX_PLACES /* in place of a place */
};

struct sleeper {
    pid_t tid;
    struct system_call call;
    size_t place;
    int64_t asleep_ns; /* as far as the looks can tell */
};

struct place {
    struct sleeping_stack stack;
    int64_t asleep_ns;
    size_t thread_count;
    bool more_threads;
    pid_t tids[THREADS_NAMED];
    struct task tasks[THREADS_NAMED];
};

struct look {
    struct foreign *foreign;
    int64_t passed_ns;
    struct sleeper *sleepers;
    size_t count;
};

static int compare_sleepers(const void *left, const void *right)
{
    return ((const struct sleeper *)left)->tid - ((const struct sleeper *)right)->tid;
}

/* glibc joins a thread by waiting on a shared futex that holds its id. */
static bool is_join(pid_t pid, const struct system_call *call)
{
    pid_t value = (pid_t)call->arguments[2];
    return (call->arguments[1] & FUTEX_PRIVATE_FLAG) == 0 && value > 2 &&
           read_task(pid, value).state != 0;
}

static bool sleeps_in_libpark(const struct sleeping_stack *stack)
{
    for (size_t i = 0; i < stack->depth && i < OWN_FRAMES; i++) {
        if (is_libpark(&(struct frame){.module = stack->calls[i].path}))
            return true;
    }
    return false;
}

static size_t find_place(struct foreign *foreign, const struct sleeping_stack *stack)
{
    for (size_t i = 0; i < foreign->place_count; i++) {
        const struct sleeping_stack *known = &foreign->places[i].stack;
        if (known->depth == stack->depth &&
            memcmp(known->calls, stack->calls, stack->depth * sizeof *stack->calls) == 0)
            return i;
    }
    if (foreign->place_count == MAX_PLACES)
        return OURS;
    foreign->places = grow(foreign->places, foreign->place_count, sizeof *foreign->places);
    foreign->places[foreign->place_count] = (struct place){.stack = *stack};
    return foreign->place_count++;
}

static void name_thread(struct place *place, pid_t pid, pid_t tid)
{
    for (size_t i = 0; i < place->thread_count; i++) {
        if (place->tids[i] == tid)
            return;
    }
    place->more_threads = place->thread_count == THREADS_NAMED;
    if (!place->more_threads) {
        place->tids[place->thread_count] = tid;
        place->tasks[place->thread_count++] = read_task(pid, tid);
    }
}

/* Null unless the thread sleeps in a futex. */
static const struct sleeper *look_at_thread(struct look *look, pid_t pid, pid_t tid)
{
    struct foreign *foreign = look->foreign;
    struct sleeper now = {.tid = tid, .place = OURS};
    if (!task_system_call(pid, tid, &now.call) || now.call.number != SYS_futex)
        return NULL;
    const struct sleeper *before = foreign->sleeper_count == 0
                                       ? NULL
                                       : bsearch(&now, foreign->sleepers, foreign->sleeper_count,
                                                 sizeof now, compare_sleepers);
    if (before && before->call.stack_pointer == now.call.stack_pointer &&
        before->call.instruction == now.call.instruction &&
        before->call.arguments[0] == now.call.arguments[0]) {
        now.place = before->place;
        if (before->call.arguments[2] == now.call.arguments[2])
            now.asleep_ns = before->asleep_ns + look->passed_ns;
    } else if (!is_join(pid, &now.call)) {
        struct sleeping_stack stack;
        unwind_sleeping(pid, tid, &now.call, &stack);
        if (stack.depth == 0)
            return NULL;
        now.place = sleeps_in_libpark(&stack) ? OURS : find_place(foreign, &stack);
    }
    if (now.place != OURS) {
        foreign->places[now.place].asleep_ns += look->passed_ns;
        name_thread(&foreign->places[now.place], pid, tid);
    }
    look->sleepers = grow(look->sleepers, look->count, sizeof now);
    look->sleepers[look->count] = now;
    return &look->sleepers[look->count++];
}

/* libpark.a is known only by the names in the program, which take time to read. */
static bool is_foreign(const struct place *place)
{
    for (size_t i = 0; i < place->stack.depth && i < OWN_FRAMES; i++) {
        const char *symbol = sleeping_symbol(&place->stack, i);
        if (symbol && strncmp(symbol, "park_", strlen("park_")) == 0)
            return false;
    }
    return true;
}

static void look_at_process(struct look *look, pid_t pid)
{
    char *path = format("/proc/%d/task", pid);
    DIR *tasks = opendir(path);
    free(path);
    if (!tasks)
        return;
    size_t first = look->count;
    int64_t stuck_ns = INT64_MAX;
    for (const struct dirent *entry; (entry = readdir(tasks));) {
        pid_t tid = (pid_t)strtol(entry->d_name, NULL, 10);
        if (tid <= 0)
            continue;
        const struct sleeper *sleeper = look_at_thread(look, pid, tid);
        if (!sleeper && look->foreign->hidden_pid == 0 && task_is_hidden(pid, tid))
            look->foreign->hidden_pid = pid;
        int64_t ns = sleeper && sleeper->call.arguments[3] == 0 ? sleeper->asleep_ns : 0;
        stuck_ns = ns < stuck_ns ? ns : stuck_ns;
    }
    closedir(tasks);
    struct foreign *foreign = look->foreign;
    for (size_t i = first; i < look->count && stuck_ns > foreign->stuck_ns; i++) {
        size_t place = look->sleepers[i].place;
        if (place != OURS && is_foreign(&foreign->places[place])) {
            foreign->stuck_pid = pid;
            foreign->stuck_ns = stuck_ns;
        }
    }
}

static int64_t cpu_time(void)
{
    struct timespec time;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return to_ns(time);
}

void foreign_look(struct foreign *foreign)
{
    int64_t now = session_now();
    if (now < foreign->next_look)
        return;
    int64_t cpu_before = cpu_time();
    struct look look = {.foreign = foreign, .passed_ns = now - foreign->last_look};
    foreign->stuck_ns = 0;
    for (size_t i = 0; i < MAX_MEMBERS; i++) {
        pid_t pid = PARK_LOAD(&foreign->session->members[i], PARK_RELAXED);
        if (pid > 0)
            look_at_process(&look, pid);
    }
    unwind_finish();
    if (look.sleepers)
        qsort(look.sleepers, look.count, sizeof *look.sleepers, compare_sleepers);
    free(foreign->sleepers);
    foreign->sleepers = look.sleepers;
    foreign->sleeper_count = look.count;
    foreign->last_look = now;
    foreign->next_look = now + (cpu_time() - cpu_before) * TIME_PER_COST;
}

static void print_place(const struct place *place)
{
    fprintf(stderr, "%9s  thread%s ", duration((uint64_t)place->asleep_ns).text,
            plural(place->thread_count));
    for (size_t i = 0; i < place->thread_count; i++) {
        fprintf(stderr, "%s%d (", i == 0 ? "" : ", ", place->tids[i]);
        put_plain(stderr, place->tasks[i].name);
        fputc(')', stderr);
    }
    fputs(place->more_threads ? " and more\n" : "\n", stderr);

    /* The C library's outermost frame says what kind of wait it is. */
    struct backtrace trace = resolve_sleeping(&place->stack);
    size_t at = trace.site == 0 ? 0 : trace.site - 1;
    for (size_t shown = 0; at < trace.count && shown < FRAMES_SHOWN; shown++) {
        fprintf(stderr, "%13s%s ", "", shown == 0 ? "in" : "from");
        print_frame(&trace.frames[at]);
        fputc('\n', stderr);
        at = next_own_frame(&trace, at + 1);
    }
    free(trace.frames);
}

static struct place *longest_place(const struct foreign *foreign)
{
    struct place *longest = NULL;
    for (size_t i = 0; i < foreign->place_count; i++) {
        if (foreign->places[i].asleep_ns > (longest ? longest->asleep_ns : 0))
            longest = &foreign->places[i];
    }
    return longest;
}

void print_foreign(struct foreign *foreign)
{
    say("not watched: locks that bypass pthread (GLib's, Rust's, Go's, Java's monitors, glibc's "
        "own), semaphores, and shared, robust or priority mutexes");
    if (symbols_lack)
        say("without libdw, the threads that sleep in those cannot be named");
    else if (foreign->hidden_pid != 0)
        say("/proc does not show where the threads of process %d sleep, so they may wait for those",
            foreign->hidden_pid);
    size_t count = 0;
    for (struct place *place; (place = longest_place(foreign));) {
        if (is_foreign(place) && count++ < foreign->top) {
            if (count == 1)
                say("these threads slept in a futex that is not libpark's, idle or waiting for "
                    "such a lock (times from samples):");
            print_place(place);
        }
        *place = (struct place){.stack = place->stack};
    }
    if (count > foreign->top)
        fprintf(stderr, "%11sand in %zu more place%s, which --top shows\n", "",
                count - foreign->top, plural(count - foreign->top));
}
