#include "memory.h"

#include "../model_atomic.h"
#include "relacy.h"
#include "report.h"
#include "threads.h"

#include <string.h>

enum {
    CELL_BYTES = 8,
    ALL_BYTES = 0xff,
    MAX_CELLS = 4096,
    TABLE_SIZE = 2 * MAX_CELLS,
    MAX_RECORDS = 32,
    MAX_FRAMES = 64,
    MAX_SHARED = 128,
    MAX_LOCALS = 16,
    LOCAL_BYTES = 1024,
    STACK_BYTES = 48 * 1024 /* of the 64 KiB that Relacy gives a fiber */
};

struct record {
    const void *code;
    uint32_t time; /* on the clock of `thread` */
    uint8_t thread;
    uint8_t bytes;
    uint8_t kind;
};

/* Eight aligned bytes. Masks have one bit for each. */
struct cell {
    uintptr_t address;
    uint64_t original;
    struct stack *stack; /* null for static data */
    uint16_t table_index;
    uint16_t atomics[CELL_BYTES];
    uint8_t atomic_bytes;
    uint8_t freed;
    bool written;
    bool shared; /* it is in its stack's list */
    unsigned count;
    struct record records[MAX_RECORDS];
};

struct stack {
    uintptr_t frames[MAX_FRAMES]; /* the top, then the bottom of each live frame */
    unsigned depth;
    struct cell *shared[MAX_SHARED];
    unsigned shared_count;
};

static struct cell cells[MAX_CELLS];
static unsigned cell_count;
static struct cell *table[TABLE_SIZE];
static struct stack stacks[RELACY_THREADS];

static struct {
    const void *variable;
    _Alignas(256) char copies[RELACY_THREADS][LOCAL_BYTES];
    bool used[RELACY_THREADS];
} locals[MAX_LOCALS];

void memory_reset(void)
{
    for (struct cell *cell = cells; cell < cells + cell_count; cell++) {
        if (cell->written && !cell->stack)
            memcpy((void *)cell->address, &cell->original, CELL_BYTES);
        table[cell->table_index] = NULL;
    }
    cell_count = 0;
    for (unsigned thread = 0; thread < RELACY_THREADS; thread++)
        stacks[thread].shared_count = 0;
    for (unsigned i = 0; i < MAX_LOCALS && locals[i].variable; i++)
        memset(locals[i].used, 0, sizeof locals[i].used);
}

static struct stack *stack_of(uintptr_t address)
{
    for (struct stack *stack = stacks; stack < stacks + RELACY_THREADS; stack++) {
        if (stack->frames[0] - address < STACK_BYTES)
            return stack;
    }
    return NULL;
}

static struct cell *find_cell(uintptr_t address)
{
    address -= address % CELL_BYTES;
    unsigned at = (unsigned)((address * 0x9e3779b97f4a7c15U) >> 40) % TABLE_SIZE;
    for (; table[at]; at = (at + 1) % TABLE_SIZE) {
        if (table[at]->address == address)
            return table[at];
    }
    if (cell_count == MAX_CELLS)
        report_fatal("an execution touches too much memory");
    struct cell *cell = &cells[cell_count++];
    memset(cell, 0, offsetof(struct cell, records));
    cell->address = address;
    cell->stack = stack_of(address);
    cell->table_index = (uint16_t)at;
    memcpy(&cell->original, (const void *)address, CELL_BYTES);
    table[at] = cell;
    return cell;
}

static const char *describe(unsigned kind)
{
    static const char *const names[] = {"read", "write", "atomic read", "atomic write"};
    return names[kind];
}

static bool conflicts(unsigned a, unsigned b)
{
    return ((a | b) & ACCESS_WRITE) && !(a & b & ACCESS_ATOMIC);
}

/* Whether all that conflicts with `old` also conflicts with `new`. */
static bool covers(const struct record *new, const struct record *old)
{
    return (old->bytes & ~new->bytes) == 0 && (new->kind == old->kind || new->kind == ACCESS_WRITE);
}

static void check_and_record(struct cell *cell, unsigned bytes, unsigned kind, const void *code)
{
    const size_t *clock = relacy_clock();
    struct record new = {code, (uint32_t)clock[threads_current], (uint8_t)threads_current,
                         (uint8_t)bytes, (uint8_t)kind};
    unsigned kept = 0;
    for (const struct record *old = cell->records; old < cell->records + cell->count; old++) {
        bool ordered = old->time <= clock[old->thread];
        if (!ordered && (old->bytes & bytes) && conflicts(old->kind, kind))
            report_failure("data race: on %#zx, %s by T%u at %p and %s by T%u at %p",
                           (size_t)cell->address, describe(old->kind), old->thread, old->code,
                           describe(kind), threads_current, code);
        if (!ordered || !covers(&new, old))
            cell->records[kept++] = *old;
    }
    if (kept == MAX_RECORDS)
        report_fatal("too many unordered accesses to one word");
    cell->records[kept] = new;
    cell->count = kept + 1;

    if (kind == ACCESS_WRITE && (cell->atomic_bytes & bytes)) {
        for (unsigned i = 0; i < CELL_BYTES; i++) {
            if (bytes >> i & 1)
                cell->atomics[i] = 0;
        }
        cell->atomic_bytes &= (uint8_t)~bytes;
    }
}

static void share_stack_cell(struct cell *cell, const void *code)
{
    struct stack *stack = cell->stack;
    if (cell->address < stack->frames[stack->depth])
        report_failure("touch of a dead stack frame: of T%td, at %p", stack - stacks, code);
    if (cell->shared)
        return;
    if (stack->shared_count == MAX_SHARED)
        report_fatal("too much of one stack is shared");
    cell->shared = true;
    stack->shared[stack->shared_count++] = cell;
}

static void access_range(uintptr_t at, size_t size, unsigned kind, bool frees, const void *code)
{
    /* An atomic operation has ticked already, and a release must cover that very step. */
    if (!(kind & ACCESS_ATOMIC))
        relacy_tick();
    while (size != 0) {
        size_t offset = at % CELL_BYTES;
        size_t length = size < CELL_BYTES - offset ? size : CELL_BYTES - offset;
        unsigned bytes = ((1U << length) - 1) << offset;
        struct cell *cell = find_cell(at);
        if (cell->freed & bytes)
            report_failure("touch of freed memory: %s of %#zx at %p", describe(kind), (size_t)at,
                           code);
        if (cell->stack && (cell->stack != &stacks[threads_current] || (kind & ACCESS_ATOMIC)))
            share_stack_cell(cell, code);
        check_and_record(cell, bytes, kind, code);
        cell->written |= kind & ACCESS_WRITE;
        if (frees)
            cell->freed |= (uint8_t)bytes;
        at += length;
        size -= length;
    }
}

void memory_access(const void *address, size_t size, unsigned kind, const void *code)
{
    access_range((uintptr_t)address, size, kind, false, code);
}

void memory_free(const void *address, size_t size, const void *code)
{
    access_range((uintptr_t)address, size, ACCESS_WRITE, true, code);
}

uint16_t *memory_atomic_number(const void *address, size_t size)
{
    struct cell *cell = find_cell((uintptr_t)address);
    size_t offset = (uintptr_t)address % CELL_BYTES;
    unsigned bytes = ((1U << size) - 1) << offset;
    if (offset % size != 0 || (cell->atomics[offset] == 0 && (cell->atomic_bytes & bytes)))
        report_fatal("the atomic at %p is misaligned or overlaps another", address);
    cell->atomic_bytes |= (uint8_t)bytes;
    return &cell->atomics[offset];
}

void memory_enter_thread(const void *top)
{
    stacks[threads_current].depth = 0;
    stacks[threads_current].frames[0] = (uintptr_t)top;
}

void memory_enter_frame(const void *bottom)
{
    struct stack *stack = &stacks[threads_current];
    if (++stack->depth == MAX_FRAMES)
        report_fatal("calls nest too deeply");
    stack->frames[stack->depth] = (uintptr_t)bottom;
}

void memory_leave_frame(const void *code)
{
    struct stack *stack = &stacks[threads_current];
    uintptr_t live = stack->frames[--stack->depth];
    for (unsigned i = stack->shared_count; i-- != 0;) {
        struct cell *cell = stack->shared[i];
        if (cell->address >= live)
            continue;
        relacy_tick();
        check_and_record(cell, ALL_BYTES, ACCESS_WRITE, code);
        cell->shared = false;
        stack->shared[i] = stack->shared[--stack->shared_count];
    }
}

void *model_thread_local(const void *variable, size_t size)
{
    unsigned i = 0;
    while (i < MAX_LOCALS && locals[i].variable && locals[i].variable != variable)
        i++;
    if (i == MAX_LOCALS || size > LOCAL_BYTES)
        report_fatal("too much thread-local data");
    char *copy = locals[i].copies[threads_current];
    if (!locals[i].used[threads_current]) {
        locals[i].variable = variable;
        locals[i].used[threads_current] = true;
        memcpy(copy, variable, size);
    }
    return copy;
}
