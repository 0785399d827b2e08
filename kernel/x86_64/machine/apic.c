#include "apic.h"

#include "x86.h"

#define APIC_BASE (DIRECT_BASE + 0xfee00000)

enum apic_register {
    APIC_END_OF_INTERRUPT = 0xb0,
    APIC_SPURIOUS = 0xf0,
    APIC_COMMAND = 0x300,
    APIC_DESTINATION = 0x310,
    APIC_TIMER = 0x320,
    APIC_PIC_PIN = 0x350,
    APIC_NMI_PIN = 0x360,
    APIC_TIMER_START = 0x380,
    APIC_TIMER_COUNT = 0x390,
    APIC_TIMER_DIVISOR = 0x3e0
};

enum {
    ENABLED = 1 << 8,
    MASKED = 1 << 16,
    DIVIDE_BY_ONE = 0xb,
    SEND_NMI = 4 << 8,
    SEND_INIT = 5 << 8,
    SEND_STARTUP = 6 << 8,
    ASSERT = 1 << 14,

    FIRST_PIC_MASK = 0x21,
    SECOND_PIC_MASK = 0xa1
};

static volatile uint32_t *apic(enum apic_register offset)
{
    return (volatile uint32_t *)(APIC_BASE + offset);
}

void apic_init(void)
{
    /* Before their pin is masked: QEMU would leave a request pending that has no vector. */
    out8(FIRST_PIC_MASK, 0xff);
    out8(SECOND_PIC_MASK, 0xff);
    *apic(APIC_SPURIOUS) = ENABLED | VECTOR_SPURIOUS;
    *apic(APIC_PIC_PIN) = MASKED;
    *apic(APIC_NMI_PIN) = this_cpu() == cpus ? SEND_NMI : MASKED;
    *apic(APIC_TIMER_DIVISOR) = DIVIDE_BY_ONE;
    *apic(APIC_TIMER) = VECTOR_TIMER;
}

/* Not inline: QEMU takes an NMI that is already on its way only at a jump, such as the return. */
__attribute__((noinline)) void apic_mask_nmi_pin(void)
{
    *apic(APIC_NMI_PIN) = MASKED;
}

void apic_end_interrupt(void)
{
    *apic(APIC_END_OF_INTERRUPT) = 0;
}

void apic_start_timer(uint32_t count)
{
    *apic(APIC_TIMER_START) = count;
}

uint32_t apic_read_timer(void)
{
    return *apic(APIC_TIMER_COUNT);
}

static void send(uint32_t apic_id, uint32_t command)
{
    *apic(APIC_DESTINATION) = apic_id << 24;
    /* The receiver must see all that was stored before. */
    __atomic_thread_fence(__ATOMIC_RELEASE);
    *apic(APIC_COMMAND) = ASSERT | command;
}

void apic_interrupt(const struct cpu *cpu)
{
    send(cpu->apic_id, VECTOR_CALL);
}

void apic_reset(uint32_t apic_id)
{
    send(apic_id, SEND_INIT);
}

void apic_start(uint32_t apic_id)
{
    send(apic_id, SEND_STARTUP | TRAMPOLINE >> 12);
}

void apic_stop(uint32_t apic_id)
{
    send(apic_id, SEND_NMI);
}
