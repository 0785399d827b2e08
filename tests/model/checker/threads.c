#include "threads.h"

#include "../../../lib/backend.h"
#include "../scenario.h"
#include "atomics.h"
#include "memory.h"
#include "relacy.h"
#include "report.h"
#include "search.h"

#include <string.h>

enum {
    NOBODY = RELACY_THREADS,
    MAX_STEPS = 5000,
    START_NS = 1, /* so that a time which is still zero counts as recent, until the clock moves */
    LONG_NS = 5000000, /* past the hand-off threshold, and a watcher's first timer */
    RESCUES_PER_LOSS = 2
};

enum state {
    DONE,
    RUNNABLE,
    ASLEEP,
    AWAITING_QUIET
};

/* A timer that the scenario asked for may always fire. If the library's own did too, they would
 * hide lost wakes. So those fire only as a disturbance, which the search also leaves out, or when
 * nothing else can run and they have a job: to make up for a loss, or for a stopped thread. */
enum timer {
    SCENARIO_TIMER,
    LIBRARY_TIMER,
    NEEDED_TIMER
};

enum event {
    EVENT_STEP = 1,
    EVENT_SLEEP,
    EVENT_WOKEN,
    EVENT_DEADLINE,
    EVENT_TIMER,
    EVENT_OVERDUE,
    EVENT_RESCUE,
    EVENT_SPURIOUS,
    EVENT_QUIET,
    EVENT_STOP,
    EVENT_EXIT
};

struct thread {
    enum state state;
    uint64_t history;
    bool just_resumed; /* it has taken no step since, so a preemption would add nothing */
    bool stopped;
    const void *unlocking; /* the raw mutex whose sleepers it is waking */
    int64_t last_reading;  /* of the clock */
    int64_t scenario_deadline;
    unsigned rescues;

    const void *key;
    int64_t deadline;
    enum event woken_by;
};

struct list {
    unsigned count;
    unsigned items[2 * RELACY_THREADS];
};

const struct model_scenario *threads_scenario;
unsigned threads_current;

static struct thread threads[RELACY_THREADS];
static struct {
    bool concurrent; /* false in the scenario's setup and check */
    int64_t now;
    unsigned steps;
    unsigned losses; /* of a wake, or of a bit that asks for one */
} world;

uint64_t threads_record(uint64_t observation)
{
    struct thread *self = &threads[threads_current];
    self->history = search_mix(self->history, observation);
    return self->history;
}

static uint64_t fingerprint(unsigned running)
{
    uint64_t hash = search_mix((uint64_t)world.now, running);
    for (unsigned i = 0; i < RELACY_THREADS; i++)
        hash = search_mix(hash, threads[i].history);
    return hash;
}

static void advance_to(int64_t time)
{
    if (world.now < time)
        world.now = time;
}

static void resume(struct thread *thread, enum event cause)
{
    if (cause == EVENT_DEADLINE)
        advance_to(thread->scenario_deadline);
    else if (cause == EVENT_TIMER || cause == EVENT_RESCUE)
        advance_to(thread->deadline);
    thread->rescues += cause == EVENT_RESCUE;
    thread->state = RUNNABLE;
    thread->woken_by = cause;
    thread->just_resumed = true;
    thread->history = search_mix(thread->history, cause);
}

static void add_threads(struct list *list, enum state state, unsigned except)
{
    for (unsigned i = 0; i < RELACY_THREADS; i++) {
        if (threads[i].state == state && !threads[i].stopped && i != except)
            list->items[list->count++] = i;
    }
}

static bool has_timer(const struct thread *thread, enum timer timer)
{
    if (timer == SCENARIO_TIMER)
        return thread->deadline <= thread->scenario_deadline;
    if (thread->deadline == PARK_NEVER || thread->deadline == thread->scenario_deadline)
        return false;
    return timer == LIBRARY_TIMER || thread->rescues < RESCUES_PER_LOSS * world.losses;
}

static void add_timers(struct list *list, enum timer timer)
{
    for (unsigned i = 0; i < RELACY_THREADS; i++) {
        if (threads[i].state == ASLEEP && !threads[i].stopped && has_timer(&threads[i], timer))
            list->items[list->count++] = i;
    }
}

static unsigned pick_disturbed(void)
{
    if (!search_may_deviate(CHOICE_DISTURB))
        return NOBODY;
    struct list list = {0};
    add_threads(&list, ASLEEP, NOBODY);
    unsigned spurious = list.count;
    add_timers(&list, LIBRARY_TIMER);
    unsigned choice = search_choose(CHOICE_DISTURB, 1, list.count);
    if (choice-- == 0)
        return NOBODY;
    resume(&threads[list.items[choice]], choice < spurious ? EVENT_SPURIOUS : EVENT_TIMER);
    return list.items[choice];
}

static unsigned pick_rescuer(void)
{
    struct list list = {0};
    add_timers(&list, NEEDED_TIMER);
    if (list.count != 0) {
        unsigned next = list.items[search_choose(CHOICE_THREAD, list.count, 0)];
        resume(&threads[next], EVENT_RESCUE);
        return next;
    }
    add_threads(&list, ASLEEP, NOBODY);
    if (list.count != 0)
        report_failure("deadlock or lost wake: T%u sleeps for ever", list.items[0]);
    for (unsigned i = 0; i < RELACY_THREADS; i++) {
        if (threads[i].stopped && threads[i].state != DONE)
            report_failure("deadlock: T%u is never resumed", i);
    }
    return NOBODY;
}

/* `running` is the thread that could go on, if any. Returns NOBODY once all are done. */
static unsigned pick(unsigned running)
{
    if (++world.steps == MAX_STEPS)
        report_failure("livelock: the execution does not end");
    /* With no choice to make here, the state is not worth remembering. */
    if (running == NOBODY || search_may_deviate(CHOICE_THREAD))
        search_visit(fingerprint(running));
    unsigned next = pick_disturbed();
    if (next != NOBODY)
        return next;

    struct list list = {0};
    if (running != NOBODY)
        list.items[list.count++] = running;
    add_threads(&list, RUNNABLE, running);
    if (list.count == 0) {
        add_threads(&list, AWAITING_QUIET, NOBODY);
        list.count = list.count != 0;
    }
    add_timers(&list, SCENARIO_TIMER);
    if (list.count == 0)
        return pick_rescuer();

    unsigned free = running != NOBODY ? 1 : list.count;
    next = list.items[search_choose(CHOICE_THREAD, free, list.count - free)];
    if (threads[next].state != RUNNABLE)
        resume(&threads[next], threads[next].state == ASLEEP ? EVENT_DEADLINE : EVENT_QUIET);
    return next;
}

static void switch_to(unsigned next)
{
    if (next == threads_current)
        return;
    threads_current = next;
    relacy_switch_to(next);
}

static void block(enum state state)
{
    if (!world.concurrent)
        report_failure("deadlock: the scenario's setup or check blocks");
    threads[threads_current].state = state;
    threads_record(EVENT_SLEEP);
    switch_to(pick(NOBODY));
}

void threads_step(void)
{
    struct thread *self = &threads[threads_current];
    threads_record(EVENT_STEP);
    if (world.concurrent && !self->just_resumed)
        switch_to(pick(threads_current));
    self->just_resumed = false;
}

/* A timeout that ends by the scenario's deadline counts from the reading that it came from. */
static int64_t deadline_after(const struct thread *thread, int64_t timeout)
{
    if (timeout <= thread->scenario_deadline - thread->last_reading)
        return thread->last_reading + timeout;
    return timeout < PARK_NEVER - world.now ? world.now + timeout : PARK_NEVER;
}

bool threads_sleep(const void *key, int64_t timeout)
{
    struct thread *self = &threads[threads_current];
    self->key = key;
    self->deadline = deadline_after(self, timeout);
    if (self->deadline > world.now)
        block(ASLEEP);
    else
        resume(self, EVENT_OVERDUE);

    if (self->woken_by == EVENT_WOKEN || self->woken_by == EVENT_SPURIOUS) {
        TRACE("%s", self->woken_by == EVENT_WOKEN ? "is woken" : "wakes spuriously");
        return self->woken_by == EVENT_SPURIOUS;
    }
    TRACE("times out");
    /* C11 has stores become visible in a reasonable time, which polling relies on. */
    relacy_catch_up();
    return false;
}

bool threads_was_woken(void)
{
    return threads[threads_current].woken_by == EVENT_WOKEN;
}

unsigned threads_wake(const void *key, unsigned most, bool even_stopped)
{
    return threads_wake_among(~0U, key, most, even_stopped);
}

unsigned threads_wake_among(unsigned set, const void *key, unsigned most, bool even_stopped)
{
    struct list list = {0};
    for (unsigned i = 0; i < RELACY_THREADS; i++) {
        if (threads[i].state == ASLEEP && threads[i].key == key && (set >> i & 1) &&
            (even_stopped || !threads[i].stopped))
            list.items[list.count++] = i;
    }
    unsigned woken = 0;
    for (; woken != most && list.count != 0; woken++) {
        unsigned place =
            most - woken < list.count ? search_choose(CHOICE_THREAD, list.count, 0) : 0;
        threads_record(list.items[place]);
        resume(&threads[list.items[place]], EVENT_WOKEN);
        list.items[place] = list.items[--list.count];
    }
    threads_record(woken);
    return woken;
}

void model_stop(unsigned thread)
{
    threads_step();
    TRACE("stops T%u", thread);
    threads[thread].stopped = true;
    threads[thread].history = search_mix(threads[thread].history, EVENT_STOP);
    model_permit_rescue();
}

void __real_park_raw_mutex_unlock_slow(void *mutex);

void __wrap_park_raw_mutex_unlock_slow(void *mutex)
{
    threads[model_self()].unlocking = mutex;
    __real_park_raw_mutex_unlock_slow(mutex);
    threads[model_self()].unlocking = NULL;
}

bool model_is_unlocking(unsigned thread, const void *raw_mutex)
{
    return threads[thread].unlocking == raw_mutex;
}

void model_resume(unsigned thread)
{
    threads_step();
    TRACE("resumes T%u", thread);
    threads[thread].stopped = false;
    threads[thread].history = search_mix(threads[thread].history, EVENT_STOP);
    if (threads[thread].state == ASLEEP)
        resume(&threads[thread], EVENT_SPURIOUS);
}

void model_permit_rescue(void)
{
    world.losses++;
}

int64_t threads_now(void)
{
    if (world.concurrent && search_choose(CHOICE_DISTURB, 1, 1)) {
        threads_record(EVENT_SPURIOUS);
        model_pass_time();
    }
    threads_record((uint64_t)world.now);
    threads[threads_current].last_reading = world.now;
    return world.now;
}

int64_t threads_peek_at_clock(void)
{
    return world.now;
}

void model_pass_time(void)
{
    TRACE("5 ms pass");
    world.now += LONG_NS;
}

park_deadline model_deadline(void)
{
    threads_record((uint64_t)world.now);
    threads[threads_current].scenario_deadline = world.now + LONG_NS;
    return (park_deadline){world.now + LONG_NS};
}

bool model_is_due(park_deadline deadline)
{
    threads_record((uint64_t)world.now);
    return world.now >= deadline.ns;
}

void model_await_quiet(void)
{
    block(AWAITING_QUIET);
}

unsigned model_deviate(unsigned count)
{
    unsigned choice = world.concurrent ? search_choose(CHOICE_POLICY, 1, count - 1) : 0;
    threads_record(choice);
    return choice;
}

unsigned model_self(void)
{
    return threads_current;
}

static void run_body(void (*body)(void))
{
    memory_enter_thread(__builtin_dwarf_cfa());
    if (body)
        body();
}

void threads_begin_execution(void)
{
    memory_reset();
    atomics_reset();
    memset(&world, 0, sizeof world);
    memset(threads, 0, sizeof threads);
    world.now = START_NS;
    threads_current = 0;
    run_body(threads_scenario->setup);
}

void threads_run(unsigned index)
{
    /* Relacy starts every execution on thread 0, which then lets any thread go first. */
    if (!world.concurrent) {
        world.concurrent = true;
        for (unsigned i = 0; i < RELACY_THREADS && threads_scenario->threads[i]; i++) {
            threads[i].history = search_mix(threads[i].history, i);
            resume(&threads[i], EVENT_WOKEN);
        }
        switch_to(pick(NOBODY));
    }
    run_body(threads_scenario->threads[index]);
    TRACE("exits");
    threads[index].state = DONE;
    threads_record(EVENT_EXIT);
    unsigned next = pick(NOBODY);
    if (next != NOBODY)
        threads_current = next;
    relacy_exit_to(next);
}

void threads_end_execution(void)
{
    world.concurrent = false;
    run_body(threads_scenario->check);
}
