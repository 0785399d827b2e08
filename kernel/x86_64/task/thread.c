#include "thread.h"

#include "process.h"
#include "scheduler.h"

#include "machine/bytes.h"
#include "machine/entry.h"
#include "machine/report.h"
#include "memory/paging.h"
#include "memory/tlb.h"

/* Each record has a slot at STACKS_BASE. The stack is at its top, and the rest is the guard. */
#define STACK_SIZE (3 * PAGE)
#define SLOT_SIZE (4 * PAGE)

enum {
    MOST_THREADS = 8192,
    PAGES_PER_RECORD = 12, /* a small machine gets fewer records */
    RECORDS_PER_SHOOTDOWN = 64
};

static struct thread *records;
static uint64_t record_count;

/* Any CPU may use a thread's stack, since a waker reads what a sleeper keeps there. None uses a
 * dead one, so old TLB entries do no harm until the slot is mapped again. A record is therefore
 * retired first, and is free only after a shootdown on all CPUs, which serves many at once. */
static struct capos_lock pool_lock;
static struct thread *free_records;
static struct thread *retired_records;
static unsigned retired_count;
static unsigned alive; /* atomic, and changed under the lock */

/* What a new thread finds at the top of its stack. */
struct first_frames {
    uint64_t padding;
    struct switch_frame kernel;
    struct syscall_frame user;
    struct fpu_state fpu;
};

_Static_assert(offsetof(struct first_frames, fpu) ==
                   offsetof(struct first_frames, user) + sizeof(struct syscall_frame),
               "the kernel stack starts right below the FPU state");

static uint64_t stack_start(const struct thread *thread)
{
    return STACKS_BASE + (uint64_t)(thread - records + 1) * SLOT_SIZE - STACK_SIZE;
}

void threads_init(void)
{
    uint64_t count = smaller(MOST_THREADS, pages_total_count() / PAGES_PER_RECORD);
    struct stock stock = {0};
    records = pages_allocate(count * sizeof *records);
    if (!records ||
        !stock_fill(&stock, paging_tables_for(STACKS_BASE, STACKS_BASE + count * SLOT_SIZE)))
        panic("too little memory");
    record_count = count;
    while (count-- > 0) {
        paging_reach(kernel_root, stack_start(&records[count]), &stock);
        records[count].next_free = free_records;
        free_records = &records[count];
    }
    stock_release(&stock);
}

unsigned threads_alive(void)
{
    return __atomic_load_n(&alive, __ATOMIC_RELAXED);
}

/* Needs the lock. */
static void free_retired_records(void)
{
    tlb_shoot_down_all();
    for (; retired_count > 0; retired_count--) {
        struct thread *thread = retired_records;
        retired_records = thread->next_free;
        thread->next_free = free_records;
        free_records = thread;
    }
}

static struct thread *take_record(void)
{
    capos_lock(&pool_lock);
    if (retired_count >= (free_records ? RECORDS_PER_SHOOTDOWN : 1))
        free_retired_records();
    struct thread *thread = free_records;
    if (thread) {
        free_records = thread->next_free;
        __atomic_store_n(&alive, alive + 1, __ATOMIC_RELAXED);
    }
    capos_unlock(&pool_lock);
    return thread;
}

static void retire_record(struct thread *thread)
{
    capos_lock(&pool_lock);
    thread->next_free = retired_records;
    retired_records = thread;
    retired_count++;
    __atomic_store_n(&alive, alive - 1, __ATOMIC_RELAXED);
    capos_unlock(&pool_lock);
}

static bool map_stack(struct thread *thread)
{
    struct stock stock = {0};
    if (!stock_fill(&stock, STACK_SIZE / PAGE))
        return false;
    for (uint64_t page = stack_start(thread); stock.count; page += PAGE)
        *paging_reach(kernel_root, page, NULL) = stock_take(&stock) | PTE_KERNEL_DATA;
    thread->fpu = (struct fpu_state *)(stack_start(thread) + STACK_SIZE) - 1;
    return true;
}

static void free_stack_and_record(struct thread *thread)
{
    struct stock stock = {0};
    for (uint64_t offset = 0; offset < STACK_SIZE; offset += PAGE) {
        uint64_t *entry = paging_reach(kernel_root, stack_start(thread) + offset, NULL);
        stock_put(&stock, *entry & PTE_ADDRESS);
        *entry = 0;
    }
    stock_release(&stock);
    retire_record(thread);
}

struct syscall_frame *thread_registers(const struct thread *thread)
{
    return (struct syscall_frame *)thread->fpu - 1;
}

/* The frames tell themselves apart, which costs the entries nothing. A thread can disguise its own,
 * and then gets other words of it. */
struct user_context thread_context(const struct thread *thread)
{
    struct trap_frame *trap = (struct trap_frame *)thread->fpu - 1;
    if (trap->ss == USER_DATA && trap->cs == USER_CODE)
        return (struct user_context){trap->rip, trap->rsp, trap->rbp, &trap->rflags};
    struct syscall_frame *call = thread_registers(thread);
    const struct enter_frame *enter = (const struct enter_frame *)thread->fpu - 1;
    uint64_t rbp = enter->return_address == enter_returned ? enter->rbp : call->rbp;
    return (struct user_context){call->rip, call->rsp, rbp, &call->rflags};
}

struct thread *thread_after(const struct thread *thread)
{
    for (uint64_t i = thread ? (uint64_t)(thread - records) + 1 : 0; i < record_count; i++) {
        if (records[i].state != THREAD_INACTIVE)
            return &records[i];
    }
    return NULL;
}

static void write_first_frames(struct thread *thread, const struct cap_thread_create *request,
                               uint64_t id)
{
    struct first_frames *frames = CAPOS_CONTAINER(thread->fpu, struct first_frames, fpu);
    frames->kernel.resume = thread_entry;
    frames->user.call.argument[0] = request->argument;
    frames->user.call.argument[1] = id;
    frames->user.rip = request->entry;
    frames->user.rsp = request->stack;
    frames->user.rflags = RFLAGS_USER;
    frames->fpu = FPU_INITIAL;
    thread->saved_rsp = (uint64_t)&frames->kernel;
}

int64_t thread_create(struct process *process, const struct cap_thread_create *request,
                      unsigned priority, struct thread **made)
{
    if (request->entry >= CAP_USER_END || request->stack >= CAP_USER_END ||
        request->tls >= CAP_USER_END || request->exit_word >= CAP_USER_END ||
        request->exit_word % sizeof(uint32_t))
        return CAP_ERR_BAD_ADDRESS;

    struct thread *thread = take_record();
    if (!thread)
        return CAP_ERR_NO_THREADS;
    if (!map_stack(thread)) {
        retire_record(thread);
        return CAP_ERR_NO_MEMORY;
    }
    thread->process = process;
    thread->fs_base = request->tls;
    thread->selectors = (union selectors){0};
    thread->exit_word = request->exit_word;

    int64_t id = capos_thread_attach(&thread->core, &process->core, priority);
    if (id < 0) {
        free_stack_and_record(thread);
        return id;
    }
    write_first_frames(thread, request, (uint64_t)id);
    __atomic_fetch_add(&process->unreaped, 1, __ATOMIC_RELAXED);
    *made = thread;
    return id;
}

void thread_discard(struct thread *thread)
{
    thread->core.cpu = &this_cpu()->core;
    capos_thread_detach(&thread->core);
    __atomic_fetch_sub(&thread->process->unreaped, 1, __ATOMIC_RELAXED);
    free_stack_and_record(thread);
}

void thread_exit(struct thread *self)
{
    capos_thread_detach(&self->core);
    scheduler_exit();
}

/* Whoever sees the exit word change finds the thread's slot and its pages free. */
void thread_reap(struct thread *thread)
{
    struct process *process = thread->process;
    uint64_t exit_word = thread->exit_word;
    free_stack_and_record(thread);
    if (exit_word && space_clear_word(&process->space, exit_word))
        capos_park_wake_all(&process->core, exit_word);
    if (__atomic_sub_fetch(&process->unreaped, 1, __ATOMIC_ACQ_REL) == 0)
        process_finish(process);
}
