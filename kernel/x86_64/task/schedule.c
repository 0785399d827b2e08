/* Each thread has a rank, and the highest that can run does. A seed picks one of two strategies:
 *
 * - PCT (Burckhardt et al., ASPLOS 2010). Ranks are drawn once. At a few steps, drawn from the
 *   expected length of the run, the running thread drops below all others. It finds faults that
 *   need a thread to be held up for long.
 * - Random priorities as in basic POS (Yuan et al., CAV 2018). The running thread draws a new rank
 *   at every step, or at one in 2^n. It finds faults that need many switches close together.
 *
 * Neither is fair, so a thread that yields, or runs for a quantum on end, also gives way. */
#include "schedule.h"

#include "inspect.h"
#include "process.h"

#include "machine/bytes.h"
#include "machine/clock.h"
#include "machine/entry.h"

enum {
    MOST_CHANGE_POINTS = 3,
    LONGEST_RUN_BITS = 40,
    GUESSED_RUN_BITS = 4, /* a seed that states no length gets this, and up to GUESSES more */
    GUESSES = 10,

    /* Simulated time. */
    MARKED_STEP_NS = 250,
    INSTRUCTION_NS = 10,
    CLOCK_READING_NS = 1000,
    LONE_YIELD_NS = 50000,
    QUANTUM_NS = 250000,
    HEAD_START_NS = 20000,
    STALL_NS = 50000000, /* the most, in all, that ready threads are held up for sleepers */

    RDTSC = 0x310f
};

/* Drawn ranks lie above it. Those of threads that were dropped count down from it. */
#define LOWEST_DRAWN (UINT64_C(1) << 63)

const struct cap_boot_schedule *schedule_plan;

static uint64_t schedules_begun;
static struct {
    uint64_t random;
    uint64_t steps;
    uint64_t contested_steps;
    uint64_t last_dropped;
    uint64_t stall_left;
    uint64_t quantum_end;
    uint64_t head_start; /* of a thread that has created another, or 0 in this run */
    uint64_t head_start_end;
    const struct thread *creator;
    bool redraws;
    uint64_t redraw_mask;
    uint64_t change_points[MOST_CHANGE_POINTS]; /* counted from 1; 0 is unused */
} run;

/* SplitMix64. */
static uint64_t draw(void)
{
    uint64_t value = run.random += UINT64_C(0x9e3779b97f4a7c15);
    value = (value ^ value >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    value = (value ^ value >> 27) * UINT64_C(0x94d049bb133111eb);
    return value ^ value >> 31;
}

/* PCT needs the length of a run before it starts, and a replay has only the seed to go by. So the
 * seed carries the length of the run before it. */
static uint64_t next_seed(void)
{
    if (schedules_begun == 0)
        return schedule_plan->seed;
    uint64_t bits = 64 - (uint64_t)__builtin_clzll(run.contested_steps | 1);
    return bits * CAP_SEED_SERIALS + (schedule_plan->seed + schedules_begun) % CAP_SEED_SERIALS;
}

bool schedule_begin(void)
{
    if (schedules_begun == schedule_plan->count)
        return false;
    uint64_t seed = next_seed();
    schedules_begun++;
    report_status("schedule %lu", seed);
    clock_simulate();

    memset(&run, 0, sizeof run);
    run.random = seed;
    run.last_dropped = LOWEST_DRAWN;
    uint64_t bits = seed / CAP_SEED_SERIALS % (LONGEST_RUN_BITS + 1);
    bits = bits ? bits : GUESSED_RUN_BITS + draw() % GUESSES;
    run.stall_left = draw() % 2 ? STALL_NS : 0;
    run.head_start = draw() % 3 ? HEAD_START_NS : 0;
    run.redraws = draw() % 2;
    if (run.redraws) {
        run.redraw_mask = (UINT64_C(1) << (draw() % 2 ? draw() % (bits / 2 + 1) : 0)) - 1;
    } else {
        for (uint64_t count = 1 + draw() % MOST_CHANGE_POINTS; count-- > 0;)
            run.change_points[count] = 1 + draw() % (UINT64_C(1) << bits);
    }
    return true;
}

static void redraw(struct thread *thread)
{
    thread->rank = draw() | LOWEST_DRAWN;
}

/* A short thread would often be over before the next one exists. So in most runs its creator goes
 * on for a moment, unless it blocks, and the threads start together. */
void schedule_admit(struct thread *thread)
{
    redraw(thread);
    run.creator = this_cpu()->current;
    run.head_start_end = simulated_now + run.head_start;
}

static bool has_head_start(const struct thread *self)
{
    if (self != run.creator || simulated_now >= run.head_start_end)
        run.creator = NULL;
    return run.creator;
}

/* Among ranks that are drawn again and again, one that was dropped would never come back. */
static void give_way(struct thread *self, const struct run_queue *ready)
{
    run.creator = NULL;
    if (!run.redraws) {
        self->rank = --run.last_dropped;
        return;
    }
    redraw(self);
    for (struct thread *other = NULL; (other = run_queue_after(ready, other));)
        redraw(other);
}

void schedule_yield(struct thread *self, const struct run_queue *ready)
{
    if (run_queue_best(ready) < 0)
        simulated_now += LONE_YIELD_NS;
    give_way(self, ready);
}

static void change_rank(struct thread *self)
{
    run.contested_steps++;
    if (run.redraws && (draw() & run.redraw_mask) == 0)
        redraw(self);
    for (unsigned i = 0; i < MOST_CHANGE_POINTS; i++) {
        if (run.change_points[i] == run.contested_steps)
            self->rank = --run.last_dropped;
    }
}

static bool is_marked(const struct thread *thread)
{
    return (schedule_plan->flags & CAP_SCHEDULE_MARKED) &&
           thread->process->program->is_boot_program;
}

bool schedule_step(struct thread *self, const struct run_queue *ready, bool contested)
{
    if (++run.steps > schedule_plan->step_limit)
        inspect_and_end(NULL, "endless");
    simulated_now += is_marked(self) ? MARKED_STEP_NS : INSTRUCTION_NS;
    if (!is_marked(self) && threads_alive() > 1)
        *thread_context(self).rflags |= RFLAGS_TRAP;
    if (contested && !has_head_start(self))
        change_rank(self);

    /* The quantum belongs to the CPU, or two threads that wake each other would starve a third. */
    if (simulated_now < run.quantum_end)
        return false;
    if (run.quantum_end)
        give_way(self, ready);
    run.quantum_end = simulated_now + QUANTUM_NS + draw() % QUANTUM_NS;
    return true;
}

struct thread *schedule_choose(struct thread *self, const struct run_queue *ready,
                               struct thread *sleeper)
{
    if (has_head_start(self))
        return self;
    struct thread *best = self;
    for (struct thread *other = NULL; (other = run_queue_after(ready, other));)
        best = other->rank > best->rank ? other : best;

    /* A real machine may hold a thread up for a while, so a short sleep orders nothing. */
    if (sleeper && sleeper->rank > best->rank &&
        sleeper->timeout.deadline - simulated_now <= run.stall_left) {
        run.stall_left -= sleeper->timeout.deadline - simulated_now;
        run.quantum_end += sleeper->timeout.deadline - simulated_now;
        simulated_now = sleeper->timeout.deadline;
        return sleeper;
    }
    return best;
}

bool schedule_emulate(struct thread *self, struct trap_frame *frame)
{
    /* The trap flag need not be set any more: the step may have been a POPF. */
    if (frame->vector == VECTOR_DEBUG)
        return !is_marked(self);

    uint16_t instruction;
    if (frame->vector != VECTOR_PROTECTION ||
        capos_copy_in(&self->core, &instruction, frame->rip, sizeof instruction) ||
        instruction != RDTSC)
        return false;
    simulated_now += CLOCK_READING_NS;
    frame->rax = (uint32_t)simulated_now;
    frame->rdx = simulated_now >> 32;
    frame->rip += sizeof instruction;
    return true;
}
