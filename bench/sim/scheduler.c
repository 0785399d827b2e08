/* A round-robin queue for each CPU. A woken thread takes an idle CPU if there is one, and a CPU
 * that has nothing to run takes a thread from another's queue. */
#include "machine.h"

#define FIRST_SLICE_NS 10000.0

static struct cpu {
    bool busy;
    double slice_ends;
    struct queue ready;
} cpus[SIM_MAX_CPUS];

static unsigned cpu_count;
static unsigned busy_count;
static unsigned ready_count;
static double busy_ns; /* the ends of all busy periods, less their beginnings */

void queue_push(struct queue *queue, struct thread *thread)
{
    thread->next = NULL;
    *(queue->first ? &queue->last->next : &queue->first) = thread;
    queue->last = thread;
}

struct thread *queue_pop(struct queue *queue)
{
    struct thread *first = queue->first;
    if (first)
        queue->first = first->next;
    return first;
}

/* A run may be shorter than a slice. So every thread gets to run early, and from then on the CPUs
 * are out of step, as they would be after a long time. */
static double next_slice(struct thread *thread)
{
    if (++thread->slices > 2)
        return sim.slice;
    return sim_random() * (thread->slices == 1 ? FIRST_SLICE_NS : sim.slice);
}

static void dispatch(unsigned cpu, struct thread *thread, double time)
{
    thread->cpu = cpu;
    cpus[cpu].slice_ends = time + sim.swap + next_slice(thread);
    fiber_schedule(thread, time + sim.swap);
}

static void make_ready(struct thread *thread, double time)
{
    unsigned cpu = thread->cpu;
    if (busy_count == cpu_count) {
        queue_push(&cpus[cpu].ready, thread);
        ready_count++;
        return;
    }
    while (cpus[cpu].busy)
        cpu = (cpu + 1) % cpu_count;
    time += sim.latency * (0.75 + sim_random() / 2);
    cpus[cpu].busy = true;
    busy_count++;
    busy_ns -= time;
    dispatch(cpu, thread, time);
}

static void leave_cpu(void)
{
    if (ready_count == 0) {
        cpus[self->cpu].busy = false;
        busy_count--;
        busy_ns += self->now;
        return;
    }
    unsigned from = self->cpu;
    while (!cpus[from].ready.first)
        from = (from + 1) % cpu_count;
    ready_count--;
    dispatch(self->cpu, queue_pop(&cpus[from].ready), self->now);
}

static void give_way(void)
{
    struct cpu *cpu = &cpus[self->cpu];
    if (!cpu->ready.first) {
        cpu->slice_ends = self->now + next_slice(self);
        return;
    }
    queue_push(&cpu->ready, self);
    dispatch(self->cpu, queue_pop(&cpu->ready), self->now);
    fiber_block();
}

void scheduler_step(void)
{
    fiber_catch_up();
    measure_step();
    if (self->now >= cpus[self->cpu].slice_ends && !self->in_kernel)
        give_way();
}

void sim_yield(void)
{
    self->now += sim.syscall;
    fiber_catch_up();
    give_way();
}

void scheduler_sleep(double deadline)
{
    fiber_catch_up();
    if (!self->wake_pending) {
        self->asleep = true;
        leave_cpu();
        if (deadline < SIM_NEVER)
            fiber_schedule(self, deadline > self->now ? deadline : self->now);
        fiber_block();
    }
    self->wake_pending = false;
    if (self->asleep) {
        self->asleep = false;
        make_ready(self, self->now);
        fiber_block();
    }
}

void scheduler_wake(struct thread *thread)
{
    fiber_catch_up();
    if (!thread->asleep) {
        thread->wake_pending = true;
        return;
    }
    thread->asleep = false;
    fiber_cancel(thread);
    make_ready(thread, self->now);
}

double scheduler_cpu_time(double now)
{
    return busy_ns + busy_count * now;
}

/* Threads are not pinned, so they start on the CPUs in a random order. */
void scheduler_start(void (*body)(void))
{
    unsigned order[SIM_MAX_CPUS] = {0};
    cpu_count = (unsigned)sim.cpus;
    for (unsigned i = 0; i < cpu_count; i++) {
        unsigned other = (unsigned)(sim_random() * (i + 1));
        order[i] = order[other];
        order[other] = i;
    }
    for (unsigned i = 0; i < sim.threads; i++) {
        struct thread *thread = fiber_create(i, body);
        thread->cpu = order[i % (unsigned)sim.cpus];
        make_ready(thread, 0);
    }
    fiber_block();
    sim_fail("no thread started");
}
