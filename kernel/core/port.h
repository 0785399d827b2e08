/* All that the portable core needs from a machine. kernel/hosted and kernel/x86_64 supply it.
 *
 * Core code is never interrupted by other core code on the same CPU, and a thread leaves its CPU
 * only in capos_port_block, capos_port_yield, capos_port_pages_create and the port's own methods.
 * The memory of a capos_thread is never freed, only reused for another, so a late unblock is merely
 * a spurious one. */
#ifndef CAPOS_CORE_PORT_H
#define CAPOS_CORE_PORT_H

#include <capos/syscall.h>

#include <stdbool.h>

struct capos_memory;
struct capos_method;
struct capos_process;
struct capos_thread;

#define CAPOS_NEVER UINT64_MAX

/* The core has found a bug in the kernel. */
__attribute__((noreturn)) void capos_port_panic(const char *message);

/* Monotonic nanoseconds. */
uint64_t capos_port_now(void);

/* One pause in a wait for a lock or a token. `round` counts the pauses of this wait from 0. */
void capos_port_relax(unsigned round);

/* Threads */

enum capos_wakeup {
    CAPOS_UNBLOCKED, /* or no reason at all */
    CAPOS_DEADLINE,  /* capos_port_now has reached it */
    CAPOS_SIGNALLED  /* the host interrupted the sleep */
};

/* Sleeps, unless there has been an unblock since the last return. All that the unblocker wrote is
 * then visible. Called with no lock and no token held. */
enum capos_wakeup capos_port_block(struct capos_thread *self, uint64_t deadline);

/* These three may be called under any of the core's locks. */
void capos_port_unblock(struct capos_thread *thread);
/* Unblocks a killed thread, or makes it leave user mode. */
void capos_port_kick(struct capos_thread *thread);
/* Calls for one thread do not overlap. */
void capos_port_set_priority(struct capos_thread *thread, unsigned priority);

/* Lets another thread run, even one of lower priority: `favourite` if it can, which may be null or
 * have exited. Called with no lock and no token held. */
void capos_port_yield(struct capos_thread *self, struct capos_thread *favourite);

/* The calling process's memory. The caller holds its address-space token, and has checked that the
 * range is below CAP_USER_END. Each returns false if the process itself could not do it. */

bool capos_port_load_word(struct capos_thread *self, uint64_t address, uint32_t *value);
bool capos_port_copy_in(struct capos_thread *self, void *to, uint64_t from, size_t size);
bool capos_port_copy_out(struct capos_thread *self, uint64_t to, const void *from, size_t size);

/* The memory object that is mapped at `address`, and the offset in it; or null. */
struct capos_memory *capos_port_backing(struct capos_thread *self, uint64_t address,
                                        uint64_t *offset);

/* Kernel memory. Only the creation of an object allocates. No lock or token is held. */

/* Zeroed and aligned to 64 bytes, or null. `size` is at most CAP_PAGE_SIZE. */
void *capos_port_allocate(size_t size);
void capos_port_free(void *block, size_t size);

/* Sets memory->pages to memory->size zeroed bytes, in whatever form the port likes. */
bool capos_port_pages_create(struct capos_memory *memory);
void capos_port_pages_destroy(struct capos_memory *memory);

/* Interrupt lines. A line starts masked. Both are called under the line's lock. */

/* Returns false if a process may not have this line. */
bool capos_port_irq_configure(unsigned line, bool level_triggered);
void capos_port_irq_mask(unsigned line, bool masked);

/* The dispatcher */

/* Saves the thread's user state, and makes `call` return into `entry`. If it cannot, the port kills
 * the process. */
void capos_port_dispatcher_enter(struct capos_thread *self, struct cap_syscall *call,
                                 uint64_t entry, uint64_t bits);

/* Makes `call` return to the state saved at `frame`, but for the registers in `call` itself.
 * Returns false, having changed nothing, if the frame is unreadable or unusable. */
bool capos_port_dispatcher_leave(struct capos_thread *self, struct cap_syscall *call,
                                 uint64_t frame);

/* The port's own methods (method.h), ending in one with no function. */
const struct capos_method *capos_port_methods(void);

#endif
