/* The processes that each input starts with, the jobs of their threads, and their end. */
#include "world.h"

#include <stdlib.h>

static struct capos_cpu boot_cpu;

static void leave_if_killed(struct thread *self)
{
    if (!self->attached || !capos_thread_is_killed(&self->core))
        return;
    self->attached = false;
    if (capos_thread_detach(&self->core))
        capos_process_destroy(&self->cpu, &self->process->core);
}

void attach(struct thread *self)
{
    self->core.cpu = &self->cpu;
    self->port_priority = CAP_PRIORITY_DEFAULT;
    int64_t id = capos_thread_attach(&self->core, &self->process->core, CAP_PRIORITY_DEFAULT);
    CHECK(id > 0 || id == CAP_ERR_CLOSED);
    self->attached = id > 0;
    self->id = self->attached ? (uint32_t)id : self->id;
    leave_if_killed(self);
}

void make_system_call(struct thread *self)
{
    if (self->call.code == CAP_SYS_EXIT)
        capos_process_kill(&self->process->core);
    else if (self->call.code == CAP_SYS_THREAD_EXIT)
        capos_thread_kill(&self->core);
    else
        capos_syscall(&self->core, &self->call);
    CHECK(self->call.code >= CAP_ERR_NOT_FOUND);
    leave_if_killed(self);
}

void take_timer_interrupt(struct thread *self)
{
    self->polling = true;
    capos_ring_poll(&self->core);
    self->polling = false;
    leave_if_killed(self);
}

void take_device_interrupt(struct thread *self)
{
    unsigned line = (unsigned)(self->call.argument[0] % LINES);
    if (machine.unmasked[line])
        capos_irq_dispatch(line);
    leave_if_killed(self);
}

void map_or_unmap(struct thread *self)
{
    struct capos_process *process = &self->process->core;
    uint64_t region = self->call.argument[0] % REGIONS;
    capos_token_acquire(&self->cpu, process->space_token);
    self->process->mapped[region] = !self->process->mapped[region];
    if (!self->process->mapped[region])
        capos_park_drain(&self->cpu, process, (region + 1) * CAP_PAGE_SIZE,
                         (region + 2) * CAP_PAGE_SIZE);
    capos_token_release(&self->cpu, process->space_token);
    leave_if_killed(self);
}

/* The ring is a block of its own, so that the sanitizer sees any access past it. */
static struct process *new_process(void)
{
    struct process *process = calloc(1, sizeof *process);
    CHECK(process);
    process->ring = calloc(1, CAP_RING_BYTES(SQ_ENTRIES, CQ_ENTRIES));
    struct capos_process_setup setup = {
        process->ring, SQ_ENTRIES,     CQ_ENTRIES,   process->caps,
        CAP_LIMIT,     process->slots, THREAD_LIMIT, CAP_PRIORITY_HIGHEST - 1};
    capos_process_init(&process->core, &setup);
    for (int i = 0; i < REGIONS; i++)
        process->mapped[i] = true;
    static const uint8_t authorities[] = {CAP_TYPE_PARK_SPACE, CAP_TYPE_FACTORY,
                                          CAP_TYPE_THREAD_CONTROL, CAP_TYPE_TIMER,
                                          CAP_TYPE_IRQ_CONTROL};
    for (size_t i = 0; i < COUNT_OF(authorities); i++)
        capos_cap_create(&boot_cpu, &process->core.caps, authorities[i], NULL);
    return process;
}

static void invoke(struct thread *thread, enum slot slot, unsigned id, uint64_t value)
{
    struct capos_request request = {.self = &thread->core, .parameters.one = {value}};
    request.cap = thread->process->caps[slot].cap;
    CHECK(capos_method_find(id)->run(&request) >= 0);
}

void start_world(void)
{
    machine = (struct machine){.now = 1};
    for (int i = 0; i < PROCESSES; i++)
        machine.processes[i] = new_process();
    for (unsigned i = 0; i < THREADS; i++) {
        threads[i].process = machine.processes[i / THREAD_LIMIT];
        threads[i].cpu.number = i;
        threads[i].permit = false;
        attach(&threads[i]);
    }

    invoke(threads, FACTORY, CAP_FACTORY_NOTIFICATION, 0);
    invoke(threads, FACTORY, CAP_FACTORY_ENDPOINT, 0);
    invoke(threads, FACTORY, CAP_FACTORY_MEMORY, CAP_PAGE_SIZE);
    invoke(threads, MEMORY, CAP_MEMORY_PARK_SPACE, 0);
    invoke(threads, IRQ_CONTROL, CAP_IRQ_CONTROL_GET, (uint64_t)CAP_IRQ_LEVEL << 32);
    invoke(threads, HANDLER, CAP_IRQ_HANDLER_SET_NOTIFICATION, FIRST_ID(NOTIFICATION));
    invoke(threads, CONTROL, CAP_THREAD_BIND_NOTIFICATION, FIRST_ID(NOTIFICATION));
    invoke(threads, CONTROL, CAP_THREAD_SET_DISPATCHER, CAP_PAGE_SIZE);
    invoke(threads, CONTROL, CAP_THREAD_SET_PRIORITY, CAP_PRIORITY_DEFAULT + 2);
    machine.shared = capos_memory_of(machine.processes[0]->caps[MEMORY].cap.object);
    capos_object_get(&machine.shared->object);

    for (unsigned slot = NOTIFICATION; slot <= HANDLER; slot++) {
        unsigned type;
        struct cap_derive rights = {slot == ENDPOINT ? CAP_RIGHT_SEND : CAP_RIGHTS_ALL, 0};
        CHECK(capos_cap_copy(&boot_cpu, &machine.processes[0]->core.caps, FIRST_ID(slot),
                             &machine.processes[1]->core.caps, &rights, false, &type) > 0);
    }
}

void kill_thread(struct thread *thread)
{
    if (!thread->attached)
        return;
    capos_thread_kill(&thread->core);
    if (!thread->job)
        thread->job = leave_if_killed;
}

void end_world(void)
{
    run_to_rest();
    check_at_rest();
    for (int i = 0; i < PROCESSES; i++)
        capos_cap_release_all(&boot_cpu, &machine.processes[i]->core.caps);
    run_to_rest();
    check_at_rest();
    for (int i = 0; i < THREADS; i++)
        kill_thread(&threads[i]);
    run_to_rest();
    check_at_rest();

    capos_object_put(&machine.shared->object);
    CHECK(machine.allocations == 0);
    for (int i = 0; i < LINES; i++)
        CHECK(!machine.unmasked[i]);
    for (int i = 0; i < PROCESSES; i++) {
        free(machine.processes[i]->ring);
        free(machine.processes[i]);
    }
}
