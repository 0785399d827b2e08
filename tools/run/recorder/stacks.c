/* Unwinding takes microseconds, and many waits take less. So a thread unwinds each stack once, and
 * notes where the return addresses lie. A later wait at the same depth compares those words,
 * innermost first. Each match fixes the function that owns the next frame, and so that frame's size
 * and the next place. If all match, the stack is the same. The exception is a frame whose size
 * varies, as with alloca: words that an earlier call left in it can match, and name its callers. */
#include "recorder.h"

#include <errno.h>
#include <string.h>
#include <unwind.h>

enum {
    MAX_SEARCH = 4096, /* bytes of a frame */
    UNWIND_BURST = 1024
};

struct walk {
    struct stack *stack;
    uintptr_t base;
    uintptr_t floor; /* the low end of the frame that was last passed */
    bool placed;     /* every return address was found on the stack */
};

static uintptr_t word_at(uintptr_t address)
{
    return *(const volatile uintptr_t *)address;
}

/* The callee's frame ends at `top`. On x86 its last word is the return address. */
static bool find_place(struct walk *walk, uintptr_t top, uintptr_t address)
{
    if (top <= walk->floor || top - walk->base > UINT32_MAX)
        return false;
    for (uintptr_t place = top - sizeof place; place >= walk->floor && top - place <= MAX_SEARCH;
         place -= sizeof place) {
        if (word_at(place) == address) {
            walk->stack->places[walk->stack->depth] = (uint32_t)(place - walk->base);
            return true;
        }
    }
    return false;
}

static _Unwind_Reason_Code add_frame(struct _Unwind_Context *context, void *argument)
{
    struct walk *walk = argument;
    struct stack *stack = walk->stack;
    int interrupted = 0;
    uintptr_t address = _Unwind_GetIPInfo(context, &interrupted);
    uintptr_t top = _Unwind_GetCFA(context);
    if (stack->depth == 0 && top <= walk->base)
        return _URC_NO_REASON; /* the recorder's own */
    stack->cut = address != 0 && stack->depth == MAX_FRAMES;
    if (address == 0 || stack->cut)
        return _URC_END_OF_STACK;

    stack->places[stack->depth] = 0;
    walk->placed = walk->placed && !interrupted && find_place(walk, top, address);
    walk->floor = top;
    /* A reader looks up the byte before a return address, which is in the call. */
    stack->returns[stack->depth++] = address + (interrupted ? 1 : 0);
    return _URC_NO_REASON;
}

static uint32_t intern(struct stack *stack)
{
    stack->key = mix(0, this_thread.process);
    for (uint32_t i = 0; i < stack->depth; i++) {
        stack->modules[i] = (uint16_t)module_of((uintptr_t)stack->returns[i] - 1);
        stack->key = mix(stack->key, stack->returns[i]);
        stack->key = mix(stack->key, stack->places[i]);
        /* Not its index: two threads that meet a module at once each make an entry. */
        stack->key = mix(stack->key, session->modules[stack->modules[i]].key);
    }
    struct table table = {session->stack_index, MAX_STACKS, session->stacks, sizeof *stack};
    uint32_t index = table_find(table, stack->key);
    if (index == 0 && (index = session_take(&session->stack_count, MAX_STACKS)) != 0) {
        session->stacks[index] = *stack;
        table_publish(table, stack->key, index);
    }
    return index;
}

static struct cached_stack *cache_set(struct thread *thread, uintptr_t base)
{
    return thread->cache[base / 16 % CACHE_SETS];
}

static uint32_t unwind(struct thread *thread, uintptr_t base)
{
    int saved_errno = errno;
    struct walk walk = {
        .stack = &thread->unwound,
        .base = base,
        .floor = base,
        .placed = true,
    };
    walk.stack->depth = 0;
    this_thread.unwinding = true;
    _Unwind_Backtrace(add_frame, &walk);
    uint32_t index = walk.stack->depth != 0 ? intern(walk.stack) : 0;
    if (index != 0 && walk.placed) {
        struct cached_stack *set = cache_set(thread, base);
        memmove(set + 1, set, (CACHE_WAYS - 1) * sizeof *set);
        set[0] = (struct cached_stack){base, index};
    }
    this_thread.unwinding = false;
    errno = saved_errno;
    return index;
}

static bool is_current(const struct stack *stack, uintptr_t base)
{
    for (uint32_t i = 0; i < stack->depth; i++) {
        if (word_at(base + stack->places[i]) != stack->returns[i])
            return false;
    }
    return true;
}

static uint32_t recall(struct thread *thread, uintptr_t base)
{
    const struct cached_stack *set = cache_set(thread, base);
    for (unsigned way = 0; way < CACHE_WAYS; way++) {
        if (set[way].base == base && is_current(&session->stacks[set[way].stack], base))
            return set[way].stack;
    }
    return 0;
}

static bool may_unwind(void)
{
    int64_t now = session_now();
    int64_t earliest = now - (int64_t)UNWIND_BURST * UNWIND_PERIOD_NS;
    if (this_thread.unwound_until < earliest)
        this_thread.unwound_until = earliest;
    if (this_thread.unwound_until > now)
        return false;
    this_thread.unwound_until += UNWIND_PERIOD_NS;
    return true;
}

uint32_t stack_find(struct thread *thread, uintptr_t base, bool needed)
{
    if (this_thread.unwinding)
        return 0;
    uint32_t unloads = PARK_LOAD(&this_process->unloads, PARK_RELAXED) + 1;
    if (this_thread.unloads != unloads) {
        this_thread.unloads = unloads;
        memset(thread->cache, 0, sizeof thread->cache);
    }
    uint32_t stack = recall(thread, base);
    return stack == 0 && (needed || may_unwind()) ? unwind(thread, base) : stack;
}
