/* The rest of the port, as libpark links it. With a ParkSpace for its only capability, the resident
 * process can have no object, interrupt or dispatcher. The files behind machine.h take the place of
 * this one in tests. */
#include "core/method.h"

__attribute__((noreturn)) static void unreachable(void)
{
    capos_port_panic("the resident process has reached beyond its ParkSpace");
}

/* libpark sleeps only on words that stay mapped: in its own stack frames and in its table. */
bool capos_port_load_word(struct capos_thread *self, uint64_t address, uint32_t *value)
{
    (void)self;
    *value = __atomic_load_n((const uint32_t *)(uintptr_t)address, __ATOMIC_RELAXED);
    return true;
}

const struct capos_method *capos_port_methods(void)
{
    static const struct capos_method none[] = {{0}};
    return none;
}

#pragma GCC diagnostic ignored "-Wunused-parameter"
/* NOLINTBEGIN(misc-unused-parameters) */

bool capos_port_copy_in(struct capos_thread *self, void *to, uint64_t from, size_t size)
{
    unreachable();
}

bool capos_port_copy_out(struct capos_thread *self, uint64_t to, const void *from, size_t size)
{
    unreachable();
}

struct capos_memory *capos_port_backing(struct capos_thread *self, uint64_t address,
                                        uint64_t *offset)
{
    unreachable();
}

void *capos_port_allocate(size_t size)
{
    unreachable();
}

void capos_port_free(void *block, size_t size)
{
    unreachable();
}

bool capos_port_pages_create(struct capos_memory *memory)
{
    unreachable();
}

void capos_port_pages_destroy(struct capos_memory *memory)
{
    unreachable();
}

bool capos_port_irq_configure(unsigned line, bool level_triggered)
{
    unreachable();
}

void capos_port_irq_mask(unsigned line, bool masked)
{
    unreachable();
}

void capos_port_dispatcher_enter(struct capos_thread *self, struct cap_syscall *call,
                                 uint64_t entry, uint64_t bits)
{
    unreachable();
}

bool capos_port_dispatcher_leave(struct capos_thread *self, struct cap_syscall *call,
                                 uint64_t frame)
{
    unreachable();
}

/* NOLINTEND(misc-unused-parameters) */
