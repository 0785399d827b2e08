/* The hosted port as a test uses it: any number of capOS processes inside one Linux process, each
 * with the pthreads that attach to it. libpark links none of this, and a test that does
 * must not also link the static libpark of -Dpark_backend=capos-ring. A negative result is a
 * cap_error. */
#ifndef CAPOS_HOSTED_MACHINE_H
#define CAPOS_HOSTED_MACHINE_H

#include "core/process.h"
#include "core/thread.h"

/* Processes */

/* A field of 0 takes the default. */
struct capos_hosted_setup {
    uint32_t sq_entries;       /* CAP_DEFAULT_SQ_ENTRIES */
    uint32_t cq_entries;       /* enough for thread_limit */
    uint32_t cap_limit;        /* 64 */
    uint32_t thread_limit;     /* 16 */
    unsigned priority_ceiling; /* CAP_PRIORITY_HIGHEST */
    /* Whether an address that no mapping has ever covered is the host's own, so that any pointer
     * can go in an SQE. Without this it is unreadable, and every address is safe to try. */
    bool host_addresses;
};

/* It has no thread, capability or mapping, and its ring is process->ring.shared. Null if a size is
 * out of range or memory is short. capos_process_kill kills it. */
struct capos_process *capos_hosted_create(const struct capos_hosted_setup *setup);

/* Once every thread has detached. */
void capos_hosted_destroy(struct capos_process *process);

/* Any pthread may call these two, attached or not. Each returns the new id. */
int64_t capos_hosted_grant(struct capos_process *process, enum cap_type authority);
/* A null `derive` keeps the rights and the badge. */
int64_t capos_hosted_copy(struct capos_process *from, uint64_t id, struct capos_process *to,
                          const struct cap_derive *derive);

/* Threads. One is used by one pthread at a time, and a pthread may drive several in turn. */

/* Makes a thread at the default priority, or the ceiling if that is lower, and returns its id. */
int64_t capos_hosted_attach(struct capos_process *process, struct capos_thread **thread);

/* Thread exit. When the last thread has gone, the process takes no more. */
void capos_hosted_detach(struct capos_thread *thread);

/* Makes a system call and returns call->code. For a thread that has been killed, before or
 * meanwhile, that is CAP_ERR_STALE_THREAD. CAP_SYS_EXIT kills the process, and CAP_SYS_THREAD_EXIT
 * the thread; each must still be detached. */
int64_t capos_hosted_syscall(struct capos_thread *thread, struct cap_syscall *call);

/* Whether it is in capos_port_block, with no unblock on its way. */
bool capos_hosted_is_asleep(const struct capos_thread *thread);

/* What CAP_THREAD_SET_DISPATCHER takes. It runs inside the capos_hosted_syscall of the Call that it
 * interrupts. Its last act is NotifReturn with `frame`, which returns 0 when the Call has ended or
 * been interrupted again; the Call's own capos_hosted_syscall then has the results. If it returns
 * without that, the Call stays interrupted and gives CAP_ERR_INTERRUPTED. */
typedef void capos_hosted_dispatcher(struct capos_thread *thread, uint64_t bits, uint64_t frame);

/* Address spaces. Any pthread may call these. Addresses and sizes are multiples of 4, and a range
 * that overlaps a mapping is CAP_ERR_BUSY. */

/* Shows `size` bytes at `host` to the process, at `address`. The two may be equal. */
int capos_hosted_map(struct capos_process *process, uint64_t address, uint64_t size, void *host,
                     bool writable);

/* Maps part of a MemoryObject that the process holds, writable if the capability has the right.
 * Unless `host` is null, it gets the host's pointer to those bytes. An `address` of 0 stands for
 * that pointer. */
int capos_hosted_map_object(struct capos_process *process, uint64_t address, uint64_t size,
                            uint64_t object, uint64_t offset, void **host);

/* Both make any range unreadable, and end the parks in it. A revoked range is still in use. */
int capos_hosted_unmap(struct capos_process *process, uint64_t address, uint64_t size);
int capos_hosted_revoke(struct capos_process *process, uint64_t address, uint64_t size);

/* Interrupt lines. The handler runs on the pthread that raises the line or unmasks it. */

enum {
    CAPOS_HOSTED_REFUSED_LINE = 0 /* no process may have this one */
};

/* An edge is remembered while the line is masked. A level fires whenever the line is unmasked,
 * until it is lowered. */
void capos_hosted_irq_raise(unsigned line);
void capos_hosted_irq_lower(unsigned line);
bool capos_hosted_irq_is_masked(unsigned line);

/* Fires the raised lines that this pthread has unmasked. capos_hosted_syscall ends with this. */
void capos_hosted_irq_deliver(void);

/* Kernel memory. A memory object has at most 64 MiB. */

/* Lets `successes` more allocations succeed, and makes all later ones fail. Negative: none fails.
 */
void capos_hosted_fail_allocations(int successes);

/* Blocks and memory objects that have been allocated and not freed. */
size_t capos_hosted_allocations(void);

#endif
