/* What a scenario's threads call during a round. None of it orders memory until a check fails. */
#include "random.h"
#include "run.h"

/* Longer than the 1 ms after which a waiter is handed the lock. */
#define LONG_PAUSE (1200 * MICROSECOND)

static struct member *member_of(struct worker *worker)
{
    return (struct member *)worker;
}

/* Only the owner writes a count, so it needs no locked instruction, which would be a fence. */
#define BUMP(count) POKE(count, PEEK(count) + 1)

void worker_fail(struct worker *worker, const char *format, ...)
{
    struct run *run = member_of(worker)->run;
    if (__atomic_exchange_n(&run->failed, true, __ATOMIC_RELAXED))
        return;
    va_list arguments;
    va_start(arguments, format);
    text_add_list(&run->message, format, arguments);
    va_end(arguments);
    text_add(&run->message, ", in round %llu", worker->round->number);
    __atomic_store_n(&run->described, true, __ATOMIC_RELEASE);
    /* At once, because a broken lock may well crash the process before the round ends. */
    run_complain(run, run->message.bytes);
}

void worker_expect(struct worker *worker, const char *what, u64 found, u64 expected)
{
    if (found != expected)
        worker_fail(worker, "%s is %llu, not %llu", what, found, expected);
}

void worker_count(struct worker *worker)
{
    BUMP(member_of(worker)->counts.operations);
}

bool worker_competes(struct worker *worker)
{
    struct run *run = member_of(worker)->run;
    if (worker->step == worker->round->steps ||
        (worker->step >= MAX_STEPS && member_of(worker)->clock > run->wind_down_at)) {
        POKE(run->closing, true);
        return false;
    }
    return worker->step++ == 0 || !PEEK(run->closing);
}

bool worker_leads(const struct worker *worker, unsigned step)
{
    return (worker->round->variant + step) % worker->round->threads == worker->index;
}

unsigned worker_random(struct worker *worker, unsigned bound)
{
    return random_below(&worker->random, bound);
}

bool worker_one_in(struct worker *worker, unsigned chances)
{
    return worker_random(worker, chances) == 0;
}

bool worker_wants_timed(struct worker *worker)
{
    return (worker->round->timeouts || worker->round->signals) && worker_one_in(worker, 2);
}

static void interrupt_another(struct member *member)
{
    struct worker *worker = &member->worker;
    unsigned threads = worker->round->threads;
    unsigned target = (worker->index + 1 + worker_random(worker, threads - 1)) % threads;
    platform_thread_interrupt(member->run->members[target].thread);
    BUMP(member->counts.signals);
}

static void spin(unsigned turns)
{
    for (volatile unsigned turn = 0; turn < turns; turn++) {
    }
}

void worker_pause(struct worker *worker)
{
    struct member *member = member_of(worker);
    const struct round *round = worker->round;
    if (round->signals && worker_one_in(worker, round->pace == PACE_HOT ? 32 : 4))
        interrupt_another(member);
    if (round->pace == PACE_HOT)
        return;

    unsigned choice = worker_random(worker, 256);
    unsigned length = worker_random(worker, 1U << worker_random(worker, 12));
    if (choice >= 48 || member->clock > member->run->wind_down_at) {
        spin(length);
        return;
    }
    if (choice >= 24 || round->pace == PACE_BUSY)
        platform_yield();
    else
        platform_sleep_for(choice == 0 ? LONG_PAUSE : 1 + (int64_t)length * 50);
    member->clock = platform_now();
}

void worker_begin_wait(struct worker *worker, const char *function)
{
    struct member *member = member_of(worker);
    POKE(member->place, function);
    member->clock = platform_now();
}

void worker_end_wait(struct worker *worker)
{
    struct member *member = member_of(worker);
    int64_t began = member->clock;
    member->clock = platform_now();
    u64 wait = (u64)(member->clock - began);
    if (wait > PEEK(member->counts.worst_wait))
        POKE(member->counts.worst_wait, wait);
    POKE(member->place, NULL);
}

/* From already due to 2 ms, so that deadlines fall before, during and after the holder's pause. */
int64_t worker_draw_timeout(struct worker *worker)
{
    if (!worker->round->timeouts || worker_one_in(worker, 8))
        return INT64_MAX;
    if (worker_one_in(worker, 8))
        return -(int64_t)worker_random(worker, 2);
    return worker_random(worker, 1000U << worker_random(worker, 12));
}

void worker_note_timeout(struct worker *worker, const char *status, int64_t early)
{
    struct member *member = member_of(worker);
    if (early > 0)
        worker_fail(worker, "%s returned %s %llu ns early", PEEK(member->place), status,
                    (u64)early);
    BUMP(member->counts.timeouts);
}

void worker_begin_timed(struct worker *worker, const char *function)
{
    worker_begin_wait(worker, function);
    worker->flags = worker->round->signals && worker_one_in(worker, 2) ? PARK_INTERRUPTIBLE : 0;
    int64_t timeout = worker_draw_timeout(worker);
    worker->deadline = timeout == INT64_MAX ? PARK_FOREVER : park_deadline_in(timeout);
}

bool worker_end_timed(struct worker *worker, park_status status)
{
    struct member *member = member_of(worker);
    const char *function = PEEK(member->place);
    if (status == PARK_TIMEOUT) {
        /* The clock may have passed the deadline, and then jumped back. */
        bool unknown = member->run->settings.conditions & CONDITION_BIT(JUMPING_CLOCK) &&
                       worker->deadline.ns != INT64_MAX;
        int64_t now = park_now();
        worker_note_timeout(worker, "PARK_TIMEOUT",
                            unknown || now >= worker->deadline.ns ? 0 : worker->deadline.ns - now);
    } else if (status == PARK_INTR) {
        if (!(worker->flags & PARK_INTERRUPTIBLE))
            worker_fail(worker, "%s returned PARK_INTR without PARK_INTERRUPTIBLE", function);
        BUMP(member->counts.interrupts);
    } else if (status != PARK_OK) {
        worker_fail(worker, "%s returned the unexpected status %u", function, (unsigned)status);
    }
    worker_end_wait(worker);
    return status == PARK_OK;
}
