/* One-way times, between a stamp of the waker's and one of the sleeper's. */
#include "figures.h"

#include <stdio.h>

enum {
    /* Time for a sleeper on another CPU to get from its announcement into its sleep. */
    SETTLE_NS = 200000,

    EDU_VENDOR = 0x1234,
    EDU_DEVICE = 0x11e8,
    EDU_RAISE = 0x60 / sizeof(uint32_t),
    EDU_ACKNOWLEDGE = 0x64 / sizeof(uint32_t)
};

/* A thread that sleeps SAMPLES times, and what wakes it. */
struct sleeper {
    void (*sleep)(struct sleeper *sleeper);
    void (*wake)(struct sleeper *sleeper);
    void (*after_waking)(struct sleeper *sleeper); /* not timed; may be null */
    int priority;

    const struct door *door;
    uint32_t word;
    uint32_t notification;
    uint32_t handler;
    volatile uint32_t *registers;

    int sleeps_begun;
    int64_t began_at[SAMPLES];
    int64_t resumed_at[SAMPLES];
};

static void *sleep_repeatedly(void *argument)
{
    struct sleeper *sleeper = argument;
    must("ThreadControl", cap_invoke_value(cap_find_type(CAP_TYPE_THREAD_CONTROL),
                                           CAP_THREAD_SET_PRIORITY, (uint64_t)sleeper->priority));
    for (int i = 0; i < SAMPLES; i++) {
        sleeper->began_at[i] = ticks();
        __atomic_store_n(&sleeper->sleeps_begun, i + 1, __ATOMIC_RELEASE);
        sleeper->sleep(sleeper);
        sleeper->resumed_at[i] = ticks();
        if (sleeper->after_waking)
            sleeper->after_waking(sleeper);
    }
    return NULL;
}

static void await_sleep(const struct sleeper *sleeper, int sample)
{
    while (__atomic_load_n(&sleeper->sleeps_begun, __ATOMIC_ACQUIRE) <= sample)
        cap_yield();
}

/* The sleeper has the higher priority, so it runs as soon as it can, even on the waker's CPU. */
static void time_to_resume(const char *name, struct sleeper *sleeper)
{
    uint32_t timer = cap_find_type(CAP_TYPE_TIMER);
    int64_t samples[SAMPLES];
    sleeper->priority = CAP_PRIORITY_DEFAULT + 1;
    pthread_t partner = start_partner(sleep_repeatedly, sleeper);
    for (int i = 0; i < SAMPLES; i++) {
        await_sleep(sleeper, i);
        must("Timer", cap_invoke_value(timer, CAP_TIMER_SLEEP, SETTLE_NS));
        samples[i] = -ticks();
        sleeper->wake(sleeper);
    }
    pthread_join(partner, NULL);
    for (int i = 0; i < SAMPLES; i++)
        samples[i] += sleeper->resumed_at[i];
    report("", name, samples);
}

static void park(struct sleeper *sleeper)
{
    must("park", sleeper->door->wait(&sleeper->word, 0));
}

static bool try_unpark(struct sleeper *sleeper)
{
    return must("unpark", sleeper->door->wake(&sleeper->word)) == 1;
}

static void unpark(struct sleeper *sleeper)
{
    while (!try_unpark(sleeper))
        cap_yield();
}

/* With equal priorities on one CPU, this thread runs again just when the sleeper has blocked, and
 * keeps the CPU through its wake. On several CPUs it tries until a wake finds the sleeper. */
void measure_park_steps(const struct door *door)
{
    struct sleeper peer = {.sleep = park, .priority = CAP_PRIORITY_DEFAULT, .door = door};
    int64_t to_block[SAMPLES];
    int64_t to_runnable[SAMPLES];
    pthread_t partner = start_partner(sleep_repeatedly, &peer);
    for (int i = 0; i < SAMPLES; i++) {
        await_sleep(&peer, i);
        int64_t start = ticks();
        for (; !try_unpark(&peer); start = ticks())
            cap_yield();
        to_runnable[i] = ticks() - start;
        to_block[i] = start - peer.began_at[i];
    }
    pthread_join(partner, NULL);
    report("", "wait_to_block", to_block);
    report("", "wake_to_runnable", to_runnable);
    time_to_resume("wake_to_resume",
                   &(struct sleeper){.sleep = park, .wake = unpark, .door = door});
}

static void wait_for_bits(struct sleeper *sleeper)
{
    must("Wait", cap_wait(sleeper->notification, CAP_FOREVER, NULL));
}

static void signal_bit(struct sleeper *sleeper)
{
    must("Signal", cap_signal(sleeper->notification, 1));
}

void measure_signal_to_resume(void)
{
    struct sleeper waiter = {
        .sleep = wait_for_bits,
        .wake = signal_bit,
        .notification = make_object(CAP_FACTORY_NOTIFICATION),
    };
    time_to_resume("signal_to_resume", &waiter);
}

static void raise_interrupt(struct sleeper *driver)
{
    driver->registers[EDU_RAISE] = 1;
}

static void acknowledge(struct sleeper *driver)
{
    driver->registers[EDU_ACKNOWLEDGE] = 1;
    must("IrqHandler", cap_invoke(driver->handler, CAP_IRQ_HANDLER_ACK, NULL, 0));
}

static volatile uint32_t *map_registers(uint32_t control, const struct cap_device_range *range)
{
    int64_t untyped =
        must("IrqControl", cap_invoke(control, CAP_DEVICE_UNTYPED_CREATE, range, sizeof *range));
    return (volatile uint32_t *)must(
        "cannot map the edu device",
        cap_map(NULL, CAP_PAGE_SIZE, CAP_PROT_READ | CAP_PROT_WRITE, (uint32_t)untyped, 0));
}

void measure_interrupt_to_driver(void)
{
    uint32_t control = cap_find_type(CAP_TYPE_IRQ_CONTROL);
    struct cap_pci_find wanted = {.vendor = EDU_VENDOR, .device = EDU_DEVICE};
    struct cap_pci_device device;
    if (cap_invoke_result(control, CAP_PCI_FIND, &wanted, sizeof wanted, &device, sizeof device) <
        0) {
        fputs("measure: no interrupt_to_driver, which needs an edu device and IrqControl\n",
              stderr);
        return;
    }
    struct sleeper driver = {
        .sleep = wait_for_bits,
        .wake = raise_interrupt,
        .after_waking = acknowledge,
        .notification = make_object(CAP_FACTORY_NOTIFICATION),
        .handler = (uint32_t)must(
            "IrqControl", cap_invoke(control, CAP_IRQ_CONTROL_GET, &device.irq, sizeof device.irq)),
        .registers = map_registers(control, &device.registers),
    };
    must("IrqHandler",
         cap_invoke_value(driver.handler, CAP_IRQ_HANDLER_SET_NOTIFICATION, driver.notification));
    time_to_resume("interrupt_to_driver", &driver);
}
