/* Marks the steps of a seeded schedule. capos-boot compiles the program with ThreadSanitizer's
 * instrumentation, which calls here before each access to memory that another thread might see,
 * and sends its calls of libpark and of the threads library through here too.
 *
 * It also wraps free. A freed block is filled with POISON and kept for a while, so a use of it is
 * seen at once. */
#include "lock.h"

#include "libc/heap.h"

#include <string.h>

#define POISON UINT64_C(0xdfa1dfa1dfa1dfa1)

/* The compiler knows many of these names as builtins of other types. */
#define HOOK(type, name, ...)                          \
    type capos_hook##name(__VA_ARGS__) __asm__(#name); \
    type capos_hook##name(__VA_ARGS__)

/* A stub calls these between a caller and its callee. */
#define KEEPS_REGISTERS __attribute__((no_caller_saved_registers, target("general-regs-only")))

enum {
    QUARANTINED_BLOCKS = 1024,
    LARGEST_QUARANTINED = 32 << 10, /* a larger one is unmapped, and a use of it faults */
    BRANCHES_PER_STEP = 1024
};

void __real_free(void *memory);

static struct {
    struct runtime_lock lock;
    void *blocks[QUARANTINED_BLOCKS];
    size_t next;
} quarantine;

__attribute__((always_inline, target("general-regs-only"))) static inline void step(void)
{
    uint64_t code = CAP_SYS_STEP;
    __asm__ volatile("syscall" : "+a"(code) : : "rcx", "r11", "memory");
}

__attribute__((always_inline, target("general-regs-only"))) static inline void
step_to(const volatile void *address)
{
    step();
    if (*(const volatile uint64_t *)((uintptr_t)address & ~(sizeof(uint64_t) - 1)) == POISON)
        capos_fail("use after free", "the program has touched memory that was freed");
}

KEEPS_REGISTERS void capos_step_call(void);
KEEPS_REGISTERS void capos_step_call(void)
{
    step();
}

KEEPS_REGISTERS void capos_step_call_on(const void *object);
KEEPS_REGISTERS void capos_step_call_on(const void *object)
{
    step_to(object);
}

HOOK(void, __wrap_free, void *memory)
{
    size_t size = memory ? capos_heap_room(memory, "free") : 0;
    if (size == 0 || size > LARGEST_QUARANTINED) {
        __real_free(memory);
        return;
    }
    step();
    if (*(uint64_t *)memory == POISON)
        capos_fail("free", "the memory is already free");
    for (size_t i = 0; i < size / sizeof(uint64_t); i++)
        ((uint64_t *)memory)[i] = POISON;

    runtime_lock(&quarantine.lock);
    void **slot = &quarantine.blocks[quarantine.next++ % QUARANTINED_BLOCKS];
    void *oldest = *slot;
    *slot = memory;
    runtime_unlock(&quarantine.lock);
    if (oldest)
        __real_free(memset(oldest, 0, capos_heap_room(oldest, "free")));
}

/* So that a loop that touches no memory still lets other threads run, and meets the limit. */
HOOK(void, __sanitizer_cov_trace_pc, void)
{
    static unsigned branches;
    if (++branches % BRANCHES_PER_STEP == 0)
        step();
}

#define NOTHING(name)               \
    HOOK(void, __tsan_##name, void) \
    {                               \
    }

NOTHING(init)
NOTHING(func_entry)
NOTHING(func_exit)
NOTHING(atomic_thread_fence)
NOTHING(atomic_signal_fence)
NOTHING(ignore_thread_begin)
NOTHING(ignore_thread_end)

#define ACCESS(name)                               \
    HOOK(void, __tsan_##name, const void *address) \
    {                                              \
        step_to(address);                          \
    }
#define ACCESSES(size) \
    ACCESS(read##size) \
    ACCESS(write##size) ACCESS(unaligned_read##size) ACCESS(unaligned_write##size)

ACCESSES(1)
ACCESSES(2)
ACCESSES(4)
ACCESSES(8)
ACCESSES(16)
ACCESS(vptr_read)
ACCESS(vptr_update)
ACCESS(read_range)
ACCESS(write_range)

/* No other thread runs between two steps, so plain code is atomic. The memory orders come as last
 * arguments, which the calling convention lets a function ignore. */
#define UPDATE(bits, name, result)                                                   \
    HOOK(word##bits, __tsan_atomic##bits##_##name, word##bits *at, word##bits value) \
    {                                                                                \
        step_to(at);                                                                 \
        word##bits old = *at;                                                        \
        *at = (word##bits)(result);                                                  \
        return old;                                                                  \
    }
#define EXCHANGE_IF(bits, name)                                                                   \
    HOOK(bool, __tsan_atomic##bits##_##name, word##bits *at, word##bits *expected,                \
         word##bits value)                                                                        \
    {                                                                                             \
        word##bits wanted = *expected;                                                            \
        word##bits old = capos_hook__tsan_atomic##bits##_compare_exchange_val(at, wanted, value); \
        if (old != wanted)                                                                        \
            *expected = old;                                                                      \
        return old == wanted;                                                                     \
    }
#define ATOMICS(bits, type)                                                      \
    typedef type word##bits;                                                     \
    HOOK(word##bits, __tsan_atomic##bits##_load, const word##bits *at)           \
    {                                                                            \
        step_to(at);                                                             \
        return *at;                                                              \
    }                                                                            \
    HOOK(word##bits, __tsan_atomic##bits##_compare_exchange_val, word##bits *at, \
         word##bits expected, word##bits value)                                  \
    {                                                                            \
        step_to(at);                                                             \
        word##bits old = *at;                                                    \
        *at = old == expected ? value : old;                                     \
        return old;                                                              \
    }                                                                            \
    EXCHANGE_IF(bits, compare_exchange_strong)                                   \
    EXCHANGE_IF(bits, compare_exchange_weak)                                     \
    UPDATE(bits, store, value)                                                   \
    UPDATE(bits, exchange, value)                                                \
    UPDATE(bits, fetch_add, old + value)                                         \
    UPDATE(bits, fetch_sub, old - value)                                         \
    UPDATE(bits, fetch_and, (old & value))                                       \
    UPDATE(bits, fetch_or, old | value)                                          \
    UPDATE(bits, fetch_xor, old ^ value)                                         \
    UPDATE(bits, fetch_nand, ~(old & value))

ATOMICS(8, uint8_t)
ATOMICS(16, uint16_t)
ATOMICS(32, uint32_t)
ATOMICS(64, uint64_t)
ATOMICS(128, __uint128_t)
