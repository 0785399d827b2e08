#include "tlb.h"

#include "paging.h"

#include "machine/apic.h"
#include "machine/x86.h"

/* A CPU is in space->cpus from before it loads the tables until after it has left them. A change
 * is fenced before that set is read. So a CPU either is asked to flush, or loads the new entries.
 */
void tlb_switch(struct cpu *cpu, struct space *space)
{
    struct space *old = cpu->space;
    if (space)
        __atomic_fetch_or(&space->cpus, cpu->bit, __ATOMIC_SEQ_CST);
    load_page_tables(physical_of(space ? space->root : kernel_root));
    cpu->space = space;
    if (old && old != space)
        __atomic_fetch_and(&old->cpus, ~cpu->bit, __ATOMIC_RELEASE);
}

static void flush(struct cpu *cpu)
{
    tlb_switch(cpu, cpu->current == cpu->idle ? NULL : cpu->space);
}

void tlb_serve(void)
{
    struct cpu *cpu = this_cpu();
    uint64_t asked = __atomic_load_n(&cpu->flushes_asked, __ATOMIC_ACQUIRE);
    if (asked != cpu->flushes_done) {
        flush(cpu);
        __atomic_store_n(&cpu->flushes_done, asked, __ATOMIC_RELEASE);
    }
}

static void shoot_down(uint32_t users)
{
    struct cpu *self = this_cpu();
    uint64_t tickets[MAX_CPUS] = {0};

    for (unsigned i = 0; i < cpu_count; i++) {
        if (users & ~self->bit & cpus[i].bit) {
            tickets[i] = __atomic_add_fetch(&cpus[i].flushes_asked, 1, __ATOMIC_ACQ_REL);
            apic_interrupt(&cpus[i]);
        }
    }
    if (users & self->bit)
        flush(self);

    unsigned round = 0;
    for (unsigned i = 0; i < cpu_count; i++) {
        while (__atomic_load_n(&cpus[i].flushes_done, __ATOMIC_ACQUIRE) < tickets[i])
            capos_port_relax(round++);
    }
}

void tlb_shoot_down(struct space *space)
{
    __atomic_thread_fence(__ATOMIC_SEQ_CST);
    shoot_down(__atomic_load_n(&space->cpus, __ATOMIC_ACQUIRE));
}

void tlb_shoot_down_all(void)
{
    shoot_down(UINT32_MAX);
}
