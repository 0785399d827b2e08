/* All CPUs take from one run queue, so a ready thread never waits behind a CPU that is busy or
 * that the host has stopped.
 *
 * The lock is held across a switch, and released by the thread that is switched to. So no CPU can
 * pick a thread whose registers are still being saved.
 *
 * A time slice belongs to the CPU, not to the thread, and an alarm that is no longer needed is
 * left to fire. So a switch does not touch the timer. */
#include "scheduler.h"

#include "first.h"
#include "inspect.h"
#include "process.h"
#include "run_queue.h"
#include "schedule.h"

#include "machine/apic.h"
#include "machine/bytes.h"
#include "machine/clock.h"
#include "machine/entry.h"
#include "memory/tlb.h"

enum {
    SLICE_NS = 4000000,
    RANK_IDLE = -1,
    RANK_OFFLINE = CAP_PRIORITY_HIGHEST + 1,
    YIELDS_BEFORE_HALT = 64
};

/* Nine years. A wait that is retried after ever longer timeouts soon gets there. */
#define SIMULATED_FOREVER (UINT64_C(1) << 58)

static struct capos_lock lock;
static struct run_queue ready;
static struct thread idle_threads[MAX_CPUS];

static struct cpu *cpu_of(const struct thread *thread)
{
    return CAPOS_CONTAINER(thread->core.cpu, struct cpu, core);
}

/* Calling on CPUs. These return the set to interrupt, which is done after unlocking because it is
 * slow under an emulator. */

static inline uint32_t call_on(struct cpu *cpu)
{
    __atomic_store_n(&cpu->attention, true, __ATOMIC_RELAXED);
    return cpu == this_cpu() ? 0 : cpu->bit;
}

/* Finds a CPU for a ready thread. Raising its rank sends the next thread elsewhere. */
static inline uint32_t offer(const struct thread *thread)
{
    struct cpu *lowest = this_cpu();
    for (struct cpu *cpu = cpus; cpu < cpus + cpu_count; cpu++) {
        if (cpu->rank < lowest->rank)
            lowest = cpu;
    }
    if (lowest->rank >= thread->priority)
        return 0;
    lowest->rank = thread->priority;
    return call_on(lowest);
}

static inline void interrupt_all(uint32_t set)
{
    for (; set; set &= set - 1)
        apic_interrupt(&cpus[__builtin_ctz(set)]);
}

static inline void unlock_and_interrupt(uint32_t set)
{
    capos_unlock(&lock);
    interrupt_all(set);
}

/* Switching */

static inline void ensure_alarm(struct cpu *cpu, uint64_t deadline)
{
    if (deadline < cpu->alarm)
        clock_set_alarm(cpu, deadline);
}

static inline void load_user_state(struct cpu *cpu, struct thread *next)
{
    if (cpu->space != &next->process->space)
        tlb_switch(cpu, &next->process->space);
    cpu->task_state.kernel_rsp = (uint64_t)next->fpu;
    load_fpu(next->fpu);
    if (__builtin_expect(cpu->selectors.all != next->selectors.all, 0))
        load_selectors(&next->selectors);
    /* Even if it seems unchanged: user code can clear it by loading FS. */
    write_msr(MSR_FS_BASE, next->fs_base);
}

/* The caller has given `self` its new state. It returns with the lock held, on any CPU. */
static inline void switch_to(struct cpu *cpu, struct thread *self, struct thread *next)
{
    if (self->process) {
        save_fpu(self->fpu);
        save_selectors(&self->selectors);
        cpu->selectors = self->selectors;
    }
    if (next->process)
        load_user_state(cpu, next);
    next->state = THREAD_RUNNING;
    next->core.cpu = &cpu->core;
    cpu->current = next;
    cpu->rank = next->priority;
    switch_stacks(&self->saved_rsp, next->saved_rsp);
}

static inline struct thread *take_best(struct cpu *cpu)
{
    int best = run_queue_best(&ready);
    return best < 0 ? cpu->idle : run_queue_remove(&ready, run_queue_first(&ready, best));
}

void scheduler_finish_switch(void)
{
    capos_unlock(&lock);
}

/* Blocking and waking */

__attribute__((noinline)) enum capos_wakeup capos_port_block(struct capos_thread *self,
                                                             uint64_t deadline)
{
    struct thread *thread = thread_of(self);
    struct cpu *cpu = this_cpu();
    if (deadline != CAPOS_NEVER) {
        if (deadline <= capos_port_now())
            return CAPOS_DEADLINE;
        ensure_alarm(cpu, deadline);
    }

    capos_lock(&lock);
    if (thread->permit) {
        thread->permit = false;
        capos_unlock(&lock);
        /* A sibling that feeds the ring can keep cap_enter's wait from ever sleeping. */
        scheduler_breathe();
        return CAPOS_UNBLOCKED;
    }
    thread->wakeup = CAPOS_UNBLOCKED;
    thread->pause = deadline == CAPOS_NEVER ? PAUSE_UNTIMED : PAUSE_TIMED;
    if (thread->pause == PAUSE_TIMED)
        capos_timeouts_add(&cpu->timeouts, &thread->timeout, deadline);
    thread->state = THREAD_BLOCKED;
    cpu->vain_yields = 0;
    switch_to(cpu, thread, take_best(cpu));
    capos_unlock(&lock);
    return thread->wakeup;
}

static inline uint32_t make_ready(struct thread *thread)
{
    run_queue_add(&ready, thread);
    return offer(thread);
}

static inline uint32_t unblock(struct thread *thread)
{
    if (thread->state != THREAD_BLOCKED) {
        thread->permit = true;
        return 0;
    }
    if (thread->pause == PAUSE_TIMED)
        capos_timeout_cancel(&thread->timeout);
    return make_ready(thread);
}

__attribute__((noinline)) void capos_port_unblock(struct capos_thread *thread)
{
    capos_lock(&lock);
    unlock_and_interrupt(unblock(thread_of(thread)));
}

/* A killed thread has only its exit left to do, and must not starve before it. */
static int due_priority(struct thread *thread, unsigned priority)
{
    return capos_thread_is_killed(&thread->core) ? CAP_PRIORITY_HIGHEST : (int)priority;
}

static uint32_t change_priority(struct thread *thread, int priority)
{
    if (thread->priority == priority)
        return 0;
    if (thread->state == THREAD_READY) {
        run_queue_remove(&ready, thread)->priority = priority;
        return make_ready(thread);
    }
    thread->priority = priority;
    if (thread->state != THREAD_RUNNING)
        return 0;
    /* If the CPU had been called on for another thread, that one now needs to be offered again. */
    struct cpu *cpu = cpu_of(thread);
    cpu->rank = priority;
    int best = run_queue_best(&ready);
    return best < 0 ? 0 : offer(run_queue_first(&ready, best));
}

void capos_port_set_priority(struct capos_thread *thread, unsigned priority)
{
    struct thread *target = thread_of(thread);
    capos_lock(&lock);
    unlock_and_interrupt(change_priority(target, due_priority(target, priority)));
}

void capos_port_kick(struct capos_thread *thread)
{
    struct thread *target = thread_of(thread);
    capos_lock(&lock);
    uint32_t set = change_priority(target, due_priority(target, (unsigned)target->priority));
    set |= unblock(target);
    if (target->state == THREAD_RUNNING)
        set |= call_on(cpu_of(target));
    unlock_and_interrupt(set);
}

void scheduler_start(struct thread *thread)
{
    capos_lock(&lock);
    thread->permit = false;
    thread->pause = PAUSE_UNTIMED;
    if (schedule_plan)
        schedule_admit(thread);
    thread->priority =
        due_priority(thread, __atomic_load_n(&thread->core.priority, __ATOMIC_RELAXED));
    unlock_and_interrupt(make_ready(thread));
}

/* Taking turns */

/* The oldest, not the best: two threads that yield in a loop would otherwise pass the CPU to and
 * fro, and never to the lesser thread that they both wait for. */
static struct thread *yield_target(const struct thread *self, struct capos_thread *favourite)
{
    if (favourite && thread_of(favourite)->state == THREAD_READY)
        return thread_of(favourite);
    int best = run_queue_best(&ready);
    return best > self->priority ? run_queue_first(&ready, best) : run_queue_oldest(&ready);
}

void capos_port_yield(struct capos_thread *self, struct capos_thread *favourite)
{
    struct thread *thread = thread_of(self);
    struct cpu *cpu = this_cpu();
    if (__builtin_expect(schedule_plan != NULL, 0))
        schedule_yield(thread, &ready);
    if (run_queue_best(&ready) < 0) {
        /* What it waits for is on another CPU, which may need the host's attention more. */
        if (cpu_count > 1 && ++cpu->vain_yields % YIELDS_BEFORE_HALT == 0)
            cpu_halt_briefly();
        return;
    }

    capos_lock(&lock);
    if (run_queue_best(&ready) >= 0) {
        struct thread *next = run_queue_remove(&ready, yield_target(thread, favourite));
        run_queue_add(&ready, thread);
        switch_to(cpu, thread, next);
    }
    capos_unlock(&lock);
}

static inline uint32_t wake_the_due(struct cpu *cpu, uint64_t now)
{
    uint32_t set = 0;
    for (struct capos_timeout *due; (due = capos_timeouts_expire(&cpu->timeouts, now));) {
        struct thread *thread = CAPOS_CONTAINER(due, struct thread, timeout);
        thread->wakeup = CAPOS_DEADLINE;
        set |= make_ready(thread);
    }
    return set;
}

__attribute__((noinline)) static void end_slice(struct cpu *cpu, uint64_t now)
{
    struct thread *thread = cpu->current;
    cpu->slice_end = thread == cpu->idle ? CAPOS_NEVER : now + SLICE_NS;
    if (thread == cpu->idle)
        return;
    thread->turn_over = true;
    capos_lock(&lock);
    thread->pause = PAUSE_SLICE;
    run_queue_favour_sleepers(&ready, thread->priority);
    capos_unlock(&lock);
}

bool scheduler_attend(void)
{
    struct cpu *cpu = this_cpu();
    uint64_t now = capos_port_now();

    capos_lock(&lock);
    uint32_t set = wake_the_due(cpu, now);
    uint64_t deadline = capos_timeouts_next(&cpu->timeouts);
    __atomic_store_n(&cpu->attention, false, __ATOMIC_RELAXED);
    unlock_and_interrupt(set);

    bool slice_ended = now >= cpu->slice_end;
    if (slice_ended)
        end_slice(cpu, now);
    ensure_alarm(cpu, smaller(deadline, cpu->slice_end));
    return slice_ended;
}

void scheduler_preempt(void)
{
    struct cpu *cpu = this_cpu();
    struct thread *self = cpu->current;
    int needed = self->turn_over ? self->priority : self->priority + 1;
    self->turn_over = false;

    capos_lock(&lock);
    cpu->rank = self->priority;
    if (run_queue_best(&ready) >= needed) {
        struct thread *next = take_best(cpu);
        cpu->rank = next->priority;
        interrupt_all(make_ready(self));
        switch_to(cpu, self, next);
    }
    capos_unlock(&lock);
}

/* A block or a yield switches to any ready thread, as usual. That one comes here before it takes a
 * step, so it is here alone that the schedule chooses. */
__attribute__((noinline)) bool scheduler_step(void)
{
    struct cpu *cpu = this_cpu();
    struct thread *self = cpu->current;
    struct capos_timeout **earliest = &cpu->timeouts.root;

    capos_lock(&lock);
    bool slice_ended = schedule_step(self, &ready, run_queue_best(&ready) >= 0 || *earliest);
    while (!capos_thread_is_killed(&self->core)) {
        wake_the_due(cpu, simulated_now);
        struct thread *next = schedule_choose(
            self, &ready, *earliest ? CAPOS_CONTAINER(*earliest, struct thread, timeout) : NULL);
        if (next == self)
            break;
        if (next->state == THREAD_READY) {
            run_queue_add(&ready, self);
            switch_to(cpu, self, run_queue_remove(&ready, next));
        }
    }
    capos_unlock(&lock);
    return slice_ended;
}

void scheduler_breathe(void)
{
    /* The first process is loaded before there is anything else to run, and a seeded schedule
     * switches only between steps. */
    if (this_cpu()->current == this_cpu()->idle || schedule_plan)
        return;
    take_pending_interrupts();
    if (scheduler_needs_attention()) {
        scheduler_attend();
        scheduler_preempt();
    }
}

/* The idle thread */

void scheduler_exit(void)
{
    struct cpu *cpu = this_cpu();
    capos_lock(&lock);
    cpu->exited = cpu->current;
    cpu->exited->state = THREAD_INACTIVE;
    switch_to(cpu, cpu->exited, cpu->idle);
    __builtin_unreachable();
}

void scheduler_init(void)
{
    struct cpu *cpu = this_cpu();
    cpu->current = cpu->idle = &idle_threads[cpu->core.number];
    cpu->idle->priority = RANK_IDLE;
    cpu->rank = RANK_OFFLINE;
}

/* Runs threads until the CPU is idle again. Returns false if there was none. */
static bool run_ready_threads(struct cpu *cpu)
{
    if (cpu->slice_end == CAPOS_NEVER && run_queue_best(&ready) >= 0) {
        cpu->slice_end = capos_port_now() + SLICE_NS;
        ensure_alarm(cpu, cpu->slice_end);
    }
    capos_lock(&lock);
    cpu->rank = RANK_IDLE;
    bool found = run_queue_best(&ready) >= 0;
    if (found && cpu->slice_end != CAPOS_NEVER)
        switch_to(cpu, cpu->idle, take_best(cpu));
    capos_unlock(&lock);
    return found;
}

static void reap(struct cpu *cpu)
{
    if (cpu->exited)
        thread_reap(cpu->exited);
    cpu->exited = NULL;
}

/* A CPU stops counting as halted before it takes the lock to wake or run a thread. Only a device's
 * interrupt wakes one sooner. */
static void halt(struct cpu *self)
{
    capos_lock(&lock);
    __atomic_store_n(&self->halted, true, __ATOMIC_RELAXED);
    bool stuck = run_queue_best(&ready) < 0 && !ioapic_is_in_use();
    for (const struct cpu *cpu = cpus; stuck && cpu < cpus + cpu_count; cpu++)
        stuck = __atomic_load_n(&cpu->halted, __ATOMIC_RELAXED) && !cpu->timeouts.root;
    capos_unlock(&lock);
    if (stuck)
        inspect_and_end(NULL, "deadlock");
    wait_for_interrupt();
    __atomic_store_n(&self->halted, false, __ATOMIC_RELAXED);
}

__attribute__((noreturn)) static void run_schedules(struct cpu *cpu)
{
    __atomic_store_n(&cpu->attention, true, __ATOMIC_RELAXED);
    for (;;) {
        reap(cpu);
        if (threads_alive() == 0)
            first_start_again();
        capos_lock(&lock);
        if (run_queue_best(&ready) < 0) {
            if (capos_timeouts_next(&cpu->timeouts) > SIMULATED_FOREVER)
                inspect_and_end(NULL, "deadlock");
            simulated_now = larger(simulated_now, capos_timeouts_next(&cpu->timeouts));
            wake_the_due(cpu, simulated_now);
        }
        switch_to(cpu, cpu->idle, take_best(cpu));
        capos_unlock(&lock);
    }
}

void scheduler_run(void)
{
    struct cpu *cpu = this_cpu();
    if (cpu == cpus && schedule_plan)
        run_schedules(cpu);
    for (;;) {
        reap(cpu);
        if (scheduler_needs_attention())
            scheduler_attend();
        if (!run_ready_threads(cpu) && !scheduler_needs_attention())
            halt(cpu);
    }
}
