#include "fuzz.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct machine machine;

static struct thread *thread_of(struct capos_thread *core)
{
    return CAPOS_CONTAINER(core, struct thread, core);
}

void capos_port_panic(const char *message)
{
    fprintf(stderr, "capos: panic: %s\n", message);
    abort();
}

uint64_t capos_port_now(void)
{
    return machine.now;
}

void capos_port_relax(unsigned round)
{
    (void)round;
    switch_out();
}

enum capos_wakeup capos_port_block(struct capos_thread *self, uint64_t deadline)
{
    CHECK(self == &current->core && current->cpu.held == 0);
    current->deadline = deadline;
    current->asleep = true;
    if (!is_runnable(current))
        switch_out();
    current->asleep = false;
    bool unblocked = current->permit;
    current->permit = false;
    return unblocked && deadline > machine.now ? CAPOS_UNBLOCKED : CAPOS_DEADLINE;
}

void capos_port_unblock(struct capos_thread *thread)
{
    thread_of(thread)->permit = true;
}

void capos_port_kick(struct capos_thread *thread)
{
    capos_port_unblock(thread);
}

void capos_port_set_priority(struct capos_thread *thread, unsigned priority)
{
    CHECK(priority <= CAP_PRIORITY_HIGHEST);
    thread_of(thread)->port_priority = priority;
}

void capos_port_yield(struct capos_thread *self, struct capos_thread *favourite)
{
    CHECK(self->cpu->held == 0 && favourite != self);
    switch_out();
}

unsigned char *user_bytes(struct process *process, uint64_t address, size_t size)
{
    uint64_t region = address / CAP_PAGE_SIZE - 1;
    uint64_t offset = address % CAP_PAGE_SIZE;
    if (region >= REGIONS || !process->mapped[region] || offset + size > REGION_BYTES)
        return NULL;
    return (region == 0 ? process->own_bytes : (unsigned char *)machine.shared->pages) + offset;
}

static unsigned char *checked_bytes(struct capos_thread *self, uint64_t address, size_t size)
{
    CHECK(self->process->space_token->owner == self->cpu);
    CHECK(address < CAP_USER_END && size <= CAP_USER_END - address);
    return user_bytes(thread_of(self)->process, address, size);
}

bool capos_port_copy_in(struct capos_thread *self, void *to, uint64_t from, size_t size)
{
    const unsigned char *bytes = checked_bytes(self, from, size);
    return bytes && memcpy(to, bytes, size);
}

bool capos_port_copy_out(struct capos_thread *self, uint64_t to, const void *from, size_t size)
{
    unsigned char *bytes = checked_bytes(self, to, size);
    return bytes && memcpy(bytes, from, size);
}

bool capos_port_load_word(struct capos_thread *self, uint64_t address, uint32_t *value)
{
    CHECK(address % sizeof *value == 0);
    return capos_port_copy_in(self, value, address, sizeof *value);
}

struct capos_memory *capos_port_backing(struct capos_thread *self, uint64_t address,
                                        uint64_t *offset)
{
    *offset = address % CAP_PAGE_SIZE;
    return checked_bytes(self, address, 1) && address >= 2 * CAP_PAGE_SIZE ? machine.shared : NULL;
}

void *capos_port_allocate(size_t size)
{
    CHECK(size <= CAP_PAGE_SIZE);
    if (current)
        CHECK(current->promise && current->sqe.opcode == CAP_OP_CALL && current->cpu.held == 0);
    void *block;
    if (machine.memory_is_short || posix_memalign(&block, 64, size) != 0)
        return NULL;
    machine.allocations++;
    return memset(block, 0, size);
}

void capos_port_free(void *block, size_t size)
{
    CHECK(size > 0 && (!current || current->cpu.held == 0));
    machine.allocations--;
    free(block);
}

bool capos_port_pages_create(struct capos_memory *memory)
{
    memory->pages = memory->size == CAP_PAGE_SIZE ? capos_port_allocate(REGION_BYTES) : NULL;
    return memory->pages;
}

void capos_port_pages_destroy(struct capos_memory *memory)
{
    capos_port_free(memory->pages, REGION_BYTES);
}

bool capos_port_irq_configure(unsigned line, bool level_triggered)
{
    (void)level_triggered;
    return line < LINES;
}

void capos_port_irq_mask(unsigned line, bool masked)
{
    CHECK(line < LINES);
    machine.unmasked[line] = !masked;
}

void capos_port_dispatcher_enter(struct capos_thread *self, struct cap_syscall *call,
                                 uint64_t entry, uint64_t bits)
{
    CHECK(self == &current->core && entry != 0 && entry < CAP_USER_END && bits != 0);
    call->code = 0;
}

bool capos_port_dispatcher_leave(struct capos_thread *self, struct cap_syscall *call,
                                 uint64_t frame)
{
    (void)self;
    (void)call;
    return frame < CAP_USER_END;
}

/* The core's own methods have no result in memory. */
static int64_t write_result(struct capos_request *request)
{
    request->result[0] = machine.now;
    return 0;
}

const struct capos_method *capos_port_methods(void)
{
    static const struct capos_method methods[] = {
        {RESULT_METHOD, CAP_TYPE_TIMER, 0, 0, 8, write_result}, {0}};
    return methods;
}
