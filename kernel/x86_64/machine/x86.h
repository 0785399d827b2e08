/* Single instructions, and the architecture's constants. */
#ifndef CAPOS_MACHINE_X86_H
#define CAPOS_MACHINE_X86_H

#include <stdint.h>

#define MSR_STAR 0xc0000081
#define MSR_LSTAR 0xc0000082
#define MSR_SYSCALL_MASK 0xc0000084
#define MSR_FS_BASE 0xc0000100
#define MSR_GS_BASE 0xc0000101

enum {
    RFLAGS_ARITHMETIC = 0x8d5,
    RFLAGS_TRAP = 0x100,
    RFLAGS_DIRECTION = 0x400,
    RFLAGS_USER = 0x202 /* interrupts, and the bit that is always set */
};

enum vector {
    VECTOR_DEBUG = 1,
    VECTOR_NMI = 2,
    VECTOR_BREAKPOINT = 3,
    VECTOR_DOUBLE_FAULT = 8,
    VECTOR_PROTECTION = 13,
    VECTOR_PAGE_FAULT = 14,
    VECTOR_MACHINE_CHECK = 18,
    VECTOR_FIRST_LINE = 0x20,
    VECTOR_TIMER = 0xf0,
    VECTOR_CALL = 0xf1, /* from another CPU */
    VECTOR_SPURIOUS = 0xff
};

/* As FXSAVE writes it. */
struct fpu_state {
    _Alignas(16) uint16_t control;
    uint8_t x87[22];
    uint32_t mxcsr;
    uint32_t mxcsr_mask; /* the bits that may be set in it */
    uint8_t registers[480];
};

#define FPU_INITIAL ((struct fpu_state){.control = 0x37f, .mxcsr = 0x1f80})

/* It leaves the last bytes as they were, so a caller that shows them must have cleared them. */
static inline void save_fpu(struct fpu_state *state)
{
    __asm__ volatile("fxsave64 %0" : "+m"(*state));
}

static inline void load_fpu(const struct fpu_state *state)
{
    __asm__ volatile("fxrstor64 %0" : : "m"(*state));
}

/* DS, ES, FS and GS. The kernel has no use for them, but user code can load and read them. */
union selectors {
    uint64_t all;
    uint16_t each[4];
};

static inline void save_selectors(union selectors *to)
{
    __asm__ volatile("mov %%ds, %0; mov %%es, %1; mov %%fs, %2; mov %%gs, %3"
                     : "=m"(to->each[0]), "=m"(to->each[1]), "=m"(to->each[2]), "=m"(to->each[3]));
}

/* It cannot fault on what user code has loaded, since no descriptor changes. It clears the FS base,
 * and of the two GS bases the user's. */
static inline void load_selectors(const union selectors *from)
{
    __asm__ volatile("mov %0, %%ds; mov %1, %%es; mov %2, %%fs; swapgs; mov %3, %%gs; swapgs"
                     :
                     : "m"(from->each[0]), "m"(from->each[1]), "m"(from->each[2]),
                       "m"(from->each[3])
                     : "memory");
}

static inline uint8_t in8(uint16_t port)
{
    uint8_t value;
    __asm__ volatile("inb %1, %0" : "=a"(value) : "Nd"(port));
    return value;
}

static inline uint32_t in32(uint16_t port)
{
    uint32_t value;
    __asm__ volatile("inl %1, %0" : "=a"(value) : "Nd"(port));
    return value;
}

static inline void out8(uint16_t port, uint8_t value)
{
    __asm__ volatile("outb %0, %1" : : "a"(value), "Nd"(port));
}

static inline void out32(uint16_t port, uint32_t value)
{
    __asm__ volatile("outl %0, %1" : : "a"(value), "Nd"(port));
}

static inline void write_msr(uint32_t msr, uint64_t value)
{
    __asm__ volatile("wrmsr" : : "c"(msr), "a"((uint32_t)value), "d"(value >> 32) : "memory");
}

static inline uint64_t read_tsc(void)
{
    __asm__ volatile("lfence" : : : "memory");
    return __builtin_ia32_rdtsc();
}

static inline uint64_t read_fault_address(void)
{
    uint64_t address;
    __asm__ volatile("mov %%cr2, %0" : "=r"(address));
    return address;
}

static inline void set_cr4_bits(uint64_t bits)
{
    uint64_t cr4;
    __asm__ volatile("mov %%cr4, %0" : "=r"(cr4));
    __asm__ volatile("mov %0, %%cr4" : : "r"(cr4 | bits) : "memory");
}

/* This also empties the TLB, since no page is global. */
static inline void load_page_tables(uint64_t root)
{
    __asm__ volatile("mov %0, %%cr3" : : "r"(root) : "memory");
}

/* Holds back the vectors below 16 * (level + 1). */
static inline void set_interrupt_level(uint64_t level)
{
    __asm__ volatile("mov %0, %%cr8" : : "r"(level) : "memory");
}

/* STI takes effect one instruction late, so an interrupt cannot slip in before the HLT. */
static inline void wait_for_interrupt(void)
{
    __asm__ volatile("sti; hlt; cli" : : : "memory");
}

static inline void take_pending_interrupts(void)
{
    __asm__ volatile("sti; nop; cli" : : : "memory");
}

__attribute__((noreturn)) static inline void halt_for_good(void)
{
    for (;;)
        __asm__ volatile("cli; hlt");
}

#endif
