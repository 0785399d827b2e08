/* Interrupts that are delivered to a process. */
#include "kernel_test.h"

#include "core/irq.h"

TestSuite(irq, .init = harness_start);

enum {
    LINE = 70
};

#define BIT (UINT64_C(1) << LINE % 64)

struct driver {
    uint32_t handler;
    uint32_t notification;
};

static int64_t get_handler(uint32_t control, uint32_t line, uint32_t trigger)
{
    struct cap_irq_get wanted = {line, trigger};
    return perform(me, call_sqe(me, control, CAP_IRQ_CONTROL_GET, &wanted, sizeof wanted));
}

static void set_notification(struct driver driver)
{
    REQUIRE_EQ(tell(me, driver.handler, CAP_IRQ_HANDLER_SET_NOTIFICATION, driver.notification), 0);
}

static struct driver new_driver(uint32_t trigger)
{
    struct driver driver = {(uint32_t)get_handler(home->irq, LINE, trigger), new_notification()};
    set_notification(driver);
    return driver;
}

static void acknowledge(struct driver driver)
{
    REQUIRE_EQ(ask(me, driver.handler, CAP_IRQ_HANDLER_ACK), 0);
}

static void pulse(void)
{
    capos_hosted_irq_raise(LINE);
    capos_hosted_irq_lower(LINE);
}

RigTest(irq, a_handler_needs_irq_control_and_a_line_that_exists)
{
    REQUIRE_EQ(get_handler(home->factory, LINE, CAP_IRQ_EDGE), CAP_ERR_WRONG_TYPE);
    REQUIRE_EQ(get_handler(home->irq, CAPOS_IRQ_LINES, CAP_IRQ_EDGE), CAP_ERR_NOT_FOUND);
    REQUIRE_EQ(get_handler(home->irq, CAPOS_HOSTED_REFUSED_LINE, CAP_IRQ_EDGE), CAP_ERR_NOT_FOUND);
    REQUIRE_EQ(get_handler(home->irq, LINE, 2), CAP_ERR_INVALID);
    REQUIRE_EQ(ask(me, home->irq, CAP_IRQ_HANDLER_ACK), CAP_ERR_WRONG_TYPE);
}

RigTest(irq, it_wakes_the_driver_with_the_lines_number_modulo_64)
{
    struct driver driver = new_driver(CAP_IRQ_EDGE);
    BLOCK(me, CAP_SYS_WAIT, driver.notification, CAP_FOREVER);
    capos_hosted_irq_raise(LINE - 64);
    REQUIRE(is_blocked(me));
    pulse();
    REQUIRE(finish(me) == 0 && OUT(me, 0) == BIT);
}

RigTest(irq, one_recv_serves_both_clients_and_the_interrupt)
{
    struct driver driver = new_driver(CAP_IRQ_LEVEL);
    struct actor *server = new_actor(home);
    uint32_t endpoint = new_endpoint();
    tell(server, home->control, CAP_THREAD_BIND_NOTIFICATION, driver.notification);
    BLOCK(server, CAP_SYS_RECV, endpoint, CAP_FOREVER);
    BLOCK(me, CAP_SYS_CALL, endpoint, CAP_FOREVER);
    uint64_t ticket = OUT(server, CAP_MESSAGE_TICKET);
    BLOCK(server, CAP_SYS_RECV, endpoint, CAP_FOREVER);
    pulse();
    REQUIRE(finish(server) == CAP_RECV_NOTIFIED && OUT(server, 0) == BIT);
    BLOCK(server, CAP_SYS_REPLY_RECV, endpoint, CAP_FOREVER, ticket);
    REQUIRE_EQ(finish(me), 0);
}

RigTest(irq, edges_before_the_acknowledgement_are_delivered_as_one_after_it)
{
    struct driver driver = new_driver(CAP_IRQ_EDGE);
    pulse();
    REQUIRE_EQ(poll_bits(driver.notification), BIT);
    pulse();
    pulse();
    REQUIRE_EQ(poll_bits(driver.notification), 0);
    acknowledge(driver);
    REQUIRE_EQ(poll_bits(driver.notification), BIT);
    acknowledge(driver);
    REQUIRE_EQ(poll_bits(driver.notification), 0);
}

RigTest(irq, a_level_is_masked_until_the_acknowledgement_and_fires_again_if_still_raised)
{
    struct driver driver = new_driver(CAP_IRQ_LEVEL);
    capos_hosted_irq_raise(LINE);
    for (int i = 0; i < 2; i++) {
        REQUIRE(capos_hosted_irq_is_masked(LINE));
        REQUIRE_EQ(poll_bits(driver.notification), BIT);
        REQUIRE_EQ(poll_bits(driver.notification), 0);
        if (i == 1)
            capos_hosted_irq_lower(LINE);
        acknowledge(driver);
    }
    REQUIRE(!capos_hosted_irq_is_masked(LINE));
    REQUIRE_EQ(poll_bits(driver.notification), 0);
}

RigTest(irq, a_level_stays_masked_until_the_handler_has_a_notification)
{
    struct driver driver = {(uint32_t)get_handler(home->irq, LINE, CAP_IRQ_LEVEL),
                            new_notification()};
    capos_hosted_irq_raise(LINE);
    REQUIRE(capos_hosted_irq_is_masked(LINE));
    set_notification(driver);
    REQUIRE_EQ(poll_bits(driver.notification), BIT);
}

RigTest(irq, the_handlers_of_a_shared_line_are_each_acknowledged_by_themselves)
{
    for (uint32_t trigger = CAP_IRQ_EDGE; trigger <= CAP_IRQ_LEVEL; trigger++) {
        struct driver prompt = new_driver(trigger);
        struct driver slow = new_driver(trigger);
        pulse();
        REQUIRE(poll_bits(prompt.notification) == BIT && poll_bits(slow.notification) == BIT);
        acknowledge(prompt);
        pulse();
        REQUIRE(poll_bits(prompt.notification) == BIT && poll_bits(slow.notification) == 0);
        release(me, prompt.handler);
        release(me, slow.handler);
    }
}

static void serve(struct driver driver, unsigned times)
{
    while (times-- > 0) {
        REQUIRE_EQ(poll_bits(driver.notification), BIT);
        acknowledge(driver);
    }
}

RigTest(irq, a_driver_that_another_device_keeps_busy_yields_to_that_devices_driver)
{
    struct driver bystander = new_driver(CAP_IRQ_LEVEL);
    struct driver starved = new_driver(CAP_IRQ_LEVEL);
    capos_hosted_irq_raise(LINE);
    serve(bystander, CAPOS_IRQ_OVERRUNS);
    REQUIRE_EQ(me->yields, 0);
    serve(bystander, CAPOS_IRQ_OVERRUNS + 1);
    REQUIRE_EQ(me->yields, 2);
    capos_hosted_irq_lower(LINE);
    serve(starved, 1);
}

RigTest(irq, drivers_that_keep_up_with_each_other_never_yield)
{
    struct driver first = new_driver(CAP_IRQ_LEVEL);
    struct driver second = new_driver(CAP_IRQ_LEVEL);
    for (unsigned i = 0; i < 2 * CAPOS_IRQ_OVERRUNS; i++) {
        pulse();
        serve(first, 1);
        pulse();
        serve(first, 1);
        serve(second, 1);
    }
    REQUIRE_EQ(me->yields, 0);
}

RigTest(irq, the_handlers_of_a_line_must_agree_on_its_trigger)
{
    struct driver driver = new_driver(CAP_IRQ_LEVEL);
    REQUIRE_EQ(get_handler(home->irq, LINE, CAP_IRQ_EDGE), CAP_ERR_BUSY);
    pulse();
    REQUIRE_EQ(poll_bits(driver.notification), BIT);
}

RigTest(irq, setting_a_notification_needs_the_send_right_and_replaces_the_old_one)
{
    struct driver old = new_driver(CAP_IRQ_EDGE);
    struct driver fresh = {old.handler, new_notification()};
    uint64_t receiver = (uint64_t)derive(me, fresh.notification, CAP_RIGHT_RECV, 0);
    REQUIRE_EQ(tell(me, old.handler, CAP_IRQ_HANDLER_SET_NOTIFICATION, receiver), CAP_ERR_RIGHTS);
    REQUIRE_EQ(tell(me, old.handler, CAP_IRQ_HANDLER_SET_NOTIFICATION, new_endpoint()),
               CAP_ERR_WRONG_TYPE);
    set_notification(fresh);
    pulse();
    REQUIRE(poll_bits(old.notification) == 0 && poll_bits(fresh.notification) == BIT);
}

RigTest(irq, clear_ends_delivery)
{
    struct driver driver = new_driver(CAP_IRQ_EDGE);
    REQUIRE_EQ(ask(me, driver.handler, CAP_IRQ_HANDLER_CLEAR), 0);
    pulse();
    set_notification(driver);
    REQUIRE_EQ(poll_bits(driver.notification), 0);
    pulse();
    REQUIRE_EQ(poll_bits(driver.notification), BIT);
}

RigTest(irq, deleting_a_handler_leaves_the_others_and_the_last_masks_the_line)
{
    struct driver first = new_driver(CAP_IRQ_EDGE);
    struct driver second = new_driver(CAP_IRQ_EDGE);
    release(me, first.handler);
    pulse();
    REQUIRE(poll_bits(first.notification) == 0 && poll_bits(second.notification) == BIT);
    destroy_process(home);
    REQUIRE(capos_hosted_irq_is_masked(LINE));
}

RigTest(irq, a_handler_outlives_its_notifications_last_capability)
{
    size_t before = capos_hosted_allocations();
    struct driver driver = new_driver(CAP_IRQ_LEVEL);
    release(me, driver.notification);
    capos_hosted_irq_raise(LINE);
    REQUIRE(capos_hosted_irq_is_masked(LINE));
    release(me, driver.handler);
    REQUIRE_EQ(capos_hosted_allocations(), before);
}
