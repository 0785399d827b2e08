/* A thread that is in the same wait at two looks was in it all the time between, and took and
 * released nothing. So a cycle of such threads is not an accident of reading them one by one. */
#include "deadlock.h"

#include "collect.h"
#include "procfs.h"
#include "text.h"

#include <stdlib.h>
#include <string.h>

/* Leaves room for a thread outside the cycle to unlock for one inside, as glibc allows. */
#define CYCLE_GRACE_NS INT64_C(1000000000)

static void read_holds(struct watch *watch, uint32_t index)
{
    const struct thread *thread = &watch->session->threads[index];
    uint32_t end = PARK_LOAD(&thread->holds_end, PARK_ACQUIRE);
    for (uint32_t i = 0; i < end && i < MAX_HOLDS; i++) {
        uint64_t hold = PARK_LOAD(&thread->holds[i], PARK_ACQUIRE);
        if (hold != 0)
            watch->holds[watch->hold_count++] =
                (struct hold){index, i, hold & ~(uint64_t)HOLD_SHARED, (hold & HOLD_SHARED) != 0,
                              thread->takings[i]};
    }
}

/* A main thread's id stays in use until its process ends, so no sweep removes the locks it left. */
static bool has_exited_as_main(const struct thread *thread, int32_t tid)
{
    return tid == thread->pid && PARK_LOAD(&thread->holds_end, PARK_RELAXED) != 0 &&
           read_task(tid, tid).state == 'Z';
}

static struct observed read_thread(struct watch *watch, uint32_t index)
{
    const struct thread *thread = &watch->session->threads[index];
    uint32_t sequence = PARK_LOAD(&thread->sequence, PARK_ACQUIRE);
    int32_t tid = PARK_LOAD(&thread->owner, PARK_ACQUIRE);
    if (tid <= 0 || has_exited_as_main(thread, tid))
        return (struct observed){0};
    struct observed now = {
        .tid = tid,
        .pid = thread->pid,
        .process = checked(thread->process, MAX_PROCESSES),
        .handle = thread->handle,
        .blocked = !thread->timed,
        .sequence = sequence,
        .kind = thread->kind,
        .lock_module = thread->lock_module,
        .lock = thread->lock,
        .began = thread->tally.began,
    };
    read_holds(watch, index);
    if (PARK_LOAD(&thread->holds_lost, PARK_RELAXED) != 0)
        watch->has_unlisted_holds[now.process] = true;
    PARK_FENCE(PARK_ACQUIRE);
    now.waiting = sequence % 2 == 1 && PARK_LOAD(&thread->sequence, PARK_RELAXED) == sequence;
    now.blocked = now.blocked && now.waiting;
    return now;
}

/* A reader waits for another only behind a writer. */
static bool has_waiting_writer(const struct watch *watch, const struct observed *reader)
{
    for (uint32_t i = 1; i < watch->thread_end; i++) {
        const struct observed *other = &watch->threads[i];
        if (other->blocked && other->kind == PARK_WAIT_WRITE && other->lock == reader->lock &&
            other->process == reader->process)
            return true;
    }
    return false;
}

static bool is_hold_of(const struct watch *watch, const struct hold *hold,
                       const struct observed *waiter)
{
    return hold->lock == waiter->lock && watch->threads[hold->thread].process == waiter->process;
}

uint32_t watch_next_blocker(const struct watch *watch, uint32_t waiter, size_t *cursor)
{
    const struct observed *own = &watch->threads[waiter];
    if (own->kind == WAIT_JOIN) {
        while (++*cursor < watch->thread_end) {
            const struct observed *other = &watch->threads[*cursor];
            if (other->process == own->process && other->handle == own->lock)
                return (uint32_t)*cursor;
        }
        return 0;
    }
    while (*cursor < watch->hold_count) {
        const struct hold *hold = &watch->holds[(*cursor)++];
        if (is_hold_of(watch, hold, own) &&
            (!hold->shared || own->kind != PARK_WAIT_READ || has_waiting_writer(watch, own)))
            return hold->thread;
    }
    return 0;
}

/* A lock that is initialised again while it is held stays in the list of its former holder. That
 * one looks like the only holder whenever the lock changes hands, so one look does not settle it.
 */
static bool has_rival_holders(const struct watch *watch, const struct observed *waiter)
{
    size_t holders = 0;
    bool exclusive = false;
    for (size_t i = 0; i < watch->hold_count; i++) {
        if (is_hold_of(watch, &watch->holds[i], waiter)) {
            holders++;
            exclusive = exclusive || !watch->holds[i].shared;
        }
    }
    return exclusive && holders > 1;
}

static bool is_explained(const struct watch *watch, const struct observed *waiter)
{
    if (waiter->kind == WAIT_JOIN ||
        PARK_LOAD(&watch->session->processes[waiter->process].lost_threads, PARK_RELAXED))
        return true;
    for (size_t i = 0; i < watch->hold_count; i++) {
        if (is_hold_of(watch, &watch->holds[i], waiter))
            return true;
    }
    return watch->has_unlisted_holds[waiter->process];
}

void watch_read(struct watch *watch, int64_t period_ns)
{
    int32_t checked_pid = 0;
    bool stopped = false;
    watch->thread_end = session_end(&watch->session->thread_count, MAX_THREADS);
    watch->hold_count = 0;
    memset(watch->has_unlisted_holds, 0, sizeof watch->has_unlisted_holds);
    for (uint32_t i = 1; i < watch->thread_end; i++) {
        struct observed before = watch->threads[i];
        struct observed now = read_thread(watch, i);
        if (now.blocked && before.blocked && now.sequence == before.sequence) {
            if (now.pid != checked_pid) {
                stopped = task_is_stopped(now.pid, now.tid);
                checked_pid = now.pid;
            }
            int64_t passed = stopped ? 0 : period_ns;
            now.blocked_ns = before.blocked_ns + passed;
            now.unexplained_ns = before.unexplained ? before.unexplained_ns + passed : 0;
            now.undisputed_ns = before.disputed ? 0 : before.undisputed_ns + passed;
        }
        watch->threads[i] = now;
    }
    for (uint32_t i = 1; i < watch->thread_end; i++) {
        struct observed *thread = &watch->threads[i];
        thread->unexplained = thread->blocked && !is_explained(watch, thread);
        if (!thread->unexplained)
            thread->unexplained_ns = 0;
        thread->disputed = thread->blocked && has_rival_holders(watch, thread);
        if (thread->disputed)
            thread->undisputed_ns = 0;
    }
}

static bool is_suspect(const struct watch *watch, uint32_t index)
{
    const struct observed *thread = &watch->threads[index];
    bool lends = PARK_LOAD(&watch->session->processes[thread->process].lends_locks, PARK_RELAXED);
    int64_t grace =
        lends || watch->patience_ns < CYCLE_GRACE_NS ? watch->patience_ns : CYCLE_GRACE_NS;
    return thread->undisputed_ns >= grace;
}

/* After an exec, the main thread's id and so its record live on. Where the process does not show
 * what it has mapped, only another of the recorded threads proves that there was none. */
static bool runs_recorded_program(struct watch *watch, const struct observed *thread)
{
    enum verdict verdict = session_includes(thread->pid, thread->tid);
    if (verdict != VERDICT_UNKNOWN)
        return verdict == VERDICT_YES;
    for (uint32_t i = 1; i < watch->thread_end; i++) {
        const struct observed *other = &watch->threads[i];
        if (other->process == thread->process && other->tid != thread->pid &&
            read_task(thread->pid, other->tid).state != 0)
            return true;
    }
    if (read_task(thread->pid, thread->tid).state == 'S')
        watch->unconfirmed = thread->pid;
    return false;
}

/* One that is runnable may have its lock already, and only lack a CPU to say so. One that sleeps
 * in another system call is in a signal handler, and its lock may be free. */
static bool path_is_asleep(struct watch *watch)
{
    for (size_t i = 0; i < watch->path_length; i++) {
        const struct observed *thread = &watch->threads[watch->path[i]];
        if (read_task(thread->pid, thread->tid).state != 'S' ||
            task_is_in_futex(thread->pid, thread->tid) == VERDICT_NO ||
            !runs_recorded_program(watch, thread) ||
            PARK_LOAD(&watch->session->threads[watch->path[i]].sequence, PARK_RELAXED) !=
                thread->sequence)
            return false;
    }
    return true;
}

struct visit {
    size_t cursor;
    bool seen;
    bool on_path;
};

static void trim_path_to(struct watch *watch, uint32_t first)
{
    size_t skipped = 0;
    while (watch->path[skipped] != first)
        skipped++;
    watch->path_length -= skipped;
    for (size_t i = 0; i < watch->path_length; i++)
        watch->path[i] = watch->path[i + skipped];
}

/* Depth first. A writer waits for every reader, so any one edge is enough to hold it. */
static bool find_cycle_from(struct watch *watch, struct visit *visits, uint32_t next)
{
    watch->path_length = 0;
    for (;;) {
        if (next == 0) {
            visits[watch->path[--watch->path_length]].on_path = false;
        } else if (visits[next].on_path) {
            for (size_t i = 0; i < watch->path_length; i++)
                visits[watch->path[i]].on_path = false;
            trim_path_to(watch, next);
            return true;
        } else if (!visits[next].seen && is_suspect(watch, next)) {
            visits[next] = (struct visit){.seen = true, .on_path = true};
            watch->path[watch->path_length++] = next;
        }
        if (watch->path_length == 0)
            return false;
        uint32_t last = watch->path[watch->path_length - 1];
        next = watch_next_blocker(watch, last, &visits[last].cursor);
    }
}

static bool find_cycle(struct watch *watch)
{
    struct visit *visits = allocate(watch->thread_end, sizeof *visits);
    bool found = false;
    /* The cycle that a zombie or an exec has left behind must not hide a later one. */
    for (uint32_t i = 1; i < watch->thread_end && !found; i++)
        found = find_cycle_from(watch, visits, i) && path_is_asleep(watch);
    free(visits);
    return found;
}

static bool find_overdue(struct watch *watch)
{
    watch->path_length = 1;
    for (uint32_t i = 1; i < watch->thread_end; i++) {
        watch->path[0] = i;
        if (watch->threads[i].unexplained_ns >= watch->patience_ns && path_is_asleep(watch))
            return true;
    }
    return false;
}

bool watch_find(struct watch *watch)
{
    watch->is_cycle = find_cycle(watch);
    return watch->is_cycle || find_overdue(watch);
}
