/* Interrupts and device memory. A test is skipped without the edu devices that it needs. */
#include "../edu/edu.h"
#include "selftest.h"

enum {
    TIMER_LINE = 2, /* the PIT, which gives an edge 18 times a second */
    QUIET = 5 * MILLISECOND
};

struct device {
    struct edu_hardware hardware;
    volatile uint32_t *registers;
    uint32_t notification;
};

static uint32_t listen_to(uint32_t handler)
{
    uint32_t notification = new_notification();
    OK(cap_invoke_value(handler, CAP_IRQ_HANDLER_SET_NOTIFICATION, notification));
    return notification;
}

static uint32_t irq_control(void)
{
    if (cap_find_type(CAP_TYPE_IRQ_CONTROL) == CAP_NONE)
        exit(STATUS_NO_DEVICE);
    return cap_find_type(CAP_TYPE_IRQ_CONTROL);
}

/* Returns its line. */
static uint32_t need_device(uint32_t index)
{
    struct cap_pci_find wanted = {EDU_VENDOR, EDU_DEVICE, index};
    struct cap_pci_device found;
    if (cap_invoke_result(irq_control(), CAP_PCI_FIND, &wanted, sizeof wanted, &found,
                          sizeof found) == CAP_ERR_NOT_FOUND)
        exit(STATUS_NO_DEVICE);
    return found.irq.line;
}

static void need_two_devices_on_one_line(void)
{
    if (need_device(0) != need_device(1))
        exit(STATUS_NO_DEVICE);
}

static struct device open_device(uint32_t index)
{
    need_device(index);
    struct device device;
    OK(edu_claim(index, &device.hardware));
    device.registers = map(0, CAP_PAGE_SIZE, device.hardware.registers, 0);
    device.notification = listen_to(device.hardware.handler);
    return device;
}

static void expect_interrupt(const struct device *device)
{
    uint64_t bits;
    OK(cap_wait(device->notification, CAP_FOREVER, &bits));
    CHECK_EQ(bits, UINT64_C(1) << device->hardware.line % 64);
}

static void expect_none(const struct device *device)
{
    CHECK_EQ(cap_wait(device->notification, QUIET, NULL), CAP_ERR_TIMED_OUT);
}

static void acknowledge(const struct device *device)
{
    OK(cap_invoke(device->hardware.handler, CAP_IRQ_HANDLER_ACK, NULL, 0));
}

static int64_t get_handler(uint32_t line, uint32_t trigger)
{
    struct cap_irq_get wanted = {line, trigger};
    return cap_invoke(irq_control(), CAP_IRQ_CONTROL_GET, &wanted, sizeof wanted);
}

TEST(level_interrupt_comes_once_for_each_acknowledgement_while_asserted)
{
    struct device device = open_device(0);
    device.registers[EDU_IRQ_RAISE] = 2;
    expect_interrupt(&device);
    expect_none(&device);
    acknowledge(&device);
    expect_interrupt(&device);
    device.registers[EDU_IRQ_LOWER] = 2;
    acknowledge(&device);
    expect_none(&device);
}

TEST(cleared_handler_gets_its_interrupt_when_it_is_set_again)
{
    struct device device = open_device(0);
    OK(cap_invoke(device.hardware.handler, CAP_IRQ_HANDLER_CLEAR, NULL, 0));
    device.registers[EDU_IRQ_RAISE] = 2;
    expect_none(&device);
    device.notification = listen_to(device.hardware.handler);
    expect_interrupt(&device);
    device.registers[EDU_IRQ_LOWER] = 2;
}

TEST(handlers_on_one_line_are_acknowledged_separately)
{
    need_two_devices_on_one_line();
    struct device first = open_device(0);
    struct device second = open_device(1);
    second.registers[EDU_IRQ_RAISE] = 2;
    expect_interrupt(&first);
    expect_interrupt(&second);
    second.registers[EDU_IRQ_LOWER] = 2;

    acknowledge(&first);
    first.registers[EDU_IRQ_RAISE] = 2;
    expect_interrupt(&first);
    expect_none(&second);
    first.registers[EDU_IRQ_LOWER] = 2;
}

TEST(edge_interrupt_waits_for_its_acknowledgement)
{
    struct device timer = {.hardware = {.handler = NEW_CAP(get_handler(TIMER_LINE, CAP_IRQ_EDGE)),
                                        .line = TIMER_LINE}};
    struct device witness = timer;
    witness.hardware.handler = NEW_CAP(get_handler(TIMER_LINE, CAP_IRQ_EDGE));
    timer.notification = listen_to(timer.hardware.handler);
    expect_interrupt(&timer);

    witness.notification = listen_to(witness.hardware.handler);
    expect_interrupt(&witness);
    CHECK_EQ(pending_bits(timer.notification), 0);
    acknowledge(&timer);
    CHECK_EQ(pending_bits(timer.notification), 1 << TIMER_LINE);
}

TEST(bad_interrupt_requests_are_errors)
{
    struct device device = open_device(0);
    CHECK_EQ(get_handler(device.hardware.line, CAP_IRQ_EDGE), CAP_ERR_BUSY);
    CHECK_EQ(get_handler(UINT32_MAX, CAP_IRQ_EDGE), CAP_ERR_NOT_FOUND);
    CHECK_EQ(get_handler(TIMER_LINE, CAP_IRQ_LEVEL + 1), CAP_ERR_INVALID);
    CHECK_EQ(cap_invoke_value(device.hardware.handler, CAP_IRQ_HANDLER_SET_NOTIFICATION,
                              derive(device.notification, CAP_RIGHT_RECV, 0)),
             CAP_ERR_RIGHTS);
}

TEST(device_untyped_maps_registers_and_never_ram)
{
    struct device device = open_device(0);
    device.registers[EDU_INVERT] = 0x12345678;
    CHECK_EQ(device.registers[EDU_INVERT], ~0x12345678U);
    CHECK(cap_map(NULL, CAP_PAGE_SIZE, READ_WRITE, device.hardware.registers, CAP_PAGE_SIZE) < 0);
    CHECK(cap_map(NULL, CAP_PAGE_SIZE, CAP_PROT_READ | CAP_PROT_EXECUTE, device.hardware.registers,
                  0) < 0);

    const struct cap_device_range forbidden[] = {
        {0, CAP_PAGE_SIZE},
        {0x100000, CAP_PAGE_SIZE},
        {0x1000000, UINT64_C(1) << 32},
        {0xfec00000, CAP_PAGE_SIZE}, /* the two interrupt controllers */
        {0xfee00000, CAP_PAGE_SIZE},
        {-(uint64_t)CAP_PAGE_SIZE, 2 * CAP_PAGE_SIZE},
    };
    for (size_t i = 0; i < COUNT(forbidden); i++)
        CHECK(cap_invoke(cap_find_type(CAP_TYPE_IRQ_CONTROL), CAP_DEVICE_UNTYPED_CREATE,
                         &forbidden[i], sizeof forbidden[i]) < 0);
}

ROLE(driving_edu)
{
    OK(edu_drive());
}

static struct edu drivers[2];

static int64_t ask_for_factorials(struct task *task)
{
    int64_t expected = 1;
    for (uint32_t n = 1; n <= 12; n++) {
        expected *= n;
        CHECK_EQ(edu_factorial(&drivers[task->bits], n), expected);
    }
    return 0;
}

TEST(two_drivers_on_one_line_serve_their_clients)
{
    const char *arguments[] = {"selftest", "--play", "driving_edu", NULL};
    struct task clients[6];
    need_two_devices_on_one_line();
    for (uint32_t i = 0; i < COUNT(drivers); i++)
        OK(edu_start(i, arguments, &drivers[i]));
    for (size_t i = 0; i < COUNT(clients); i++) {
        clients[i] = (struct task){.body = ask_for_factorials, .bits = i % 2};
        start(&clients[i]);
    }
    for (size_t i = 0; i < COUNT(clients); i++)
        finish(&clients[i]);

    for (size_t i = 0; i < COUNT(drivers); i++) {
        struct cap_message counts = {.words = {EDU_COUNT}};
        OK(cap_call(drivers[i].endpoint, CAP_FOREVER, &counts));
        CHECK_EQ(counts.words[1], 12 * COUNT(clients) / 2);
        CHECK_EQ(edu_stop(&drivers[i]), 0);
    }
}
