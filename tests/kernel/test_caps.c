/* The capability table, and CAP_OP_CALL. */
#include "kernel_test.h"

TestSuite(caps, .init = harness_start);

RigTest(caps, a_released_id_stays_stale_when_its_slot_is_reused)
{
    uint32_t old = new_notification();
    REQUIRE_EQ(release(me, old), 0);
    REQUIRE_EQ(release(me, old), CAP_ERR_STALE_CAP);
    uint32_t heir = new_notification();
    REQUIRE(heir != old && heir % CAPOS_MAX_CAPS == old % CAPOS_MAX_CAPS);
    REQUIRE_EQ(SYS(me, CAP_SYS_SIGNAL, old, 1), CAP_ERR_STALE_CAP);
    REQUIRE_EQ(release(me, old), CAP_ERR_STALE_CAP);
    REQUIRE_EQ(SYS(me, CAP_SYS_SIGNAL, heir, 1), 0);
}

RigTest(caps, an_id_that_was_never_issued_is_bad)
{
    uint64_t real = new_notification();
    uint64_t guesses[] = {CAP_NONE,
                          real + 1,
                          real + CAPOS_MAX_CAPS,
                          real % CAPOS_MAX_CAPS,
                          real | UINT64_C(1) << 32,
                          CAPOS_MAX_CAPS + home->core->caps.size};
    for (size_t i = 0; i < COUNT_OF(guesses); i++)
        REQUIRE_EQ(SYS(me, CAP_SYS_SIGNAL, guesses[i], 1), CAP_ERR_BAD_CAP);
}

RigTest(caps, an_id_means_nothing_in_another_process)
{
    uint32_t ours = new_notification();
    MOVE_HOME(0);
    REQUIRE_EQ(SYS(me, CAP_SYS_SIGNAL, ours, 1), CAP_ERR_BAD_CAP);
}

RigTest(caps, a_slot_that_has_used_up_its_generations_is_retired)
{
    MOVE_HOME(.caps = 6);
    home->core->caps.slots[5].generation = (UINT32_MAX >> CAPOS_CAP_SLOT_BITS) - 1;
    uint32_t last = new_notification();
    REQUIRE_EQ(SYS(me, CAP_SYS_SIGNAL, last, 1), 0);
    REQUIRE_EQ(release(me, last), 0);
    REQUIRE_EQ(ask(me, home->factory, CAP_FACTORY_NOTIFICATION), CAP_ERR_NO_CAPS);
}

static void require_nothing_can_be_made(int error)
{
    struct cap_irq_get line = {5, CAP_IRQ_EDGE};
    size_t before = capos_hosted_allocations();
    REQUIRE_EQ(ask(me, home->factory, CAP_FACTORY_NOTIFICATION), error);
    REQUIRE_EQ(ask(me, home->factory, CAP_FACTORY_ENDPOINT), error);
    REQUIRE_EQ(tell(me, home->factory, CAP_FACTORY_MEMORY, CAP_PAGE_SIZE), error);
    REQUIRE_EQ(perform(me, call_sqe(me, home->irq, CAP_IRQ_CONTROL_GET, &line, 8)), error);
    REQUIRE_EQ(capos_hosted_allocations(), before);
    REQUIRE(capos_hosted_irq_is_masked(5));
}

RigTest(caps, a_full_table_is_an_error_and_leaks_nothing)
{
    MOVE_HOME(.caps = 6);
    uint32_t last = new_endpoint();
    require_nothing_can_be_made(CAP_ERR_NO_CAPS);
    REQUIRE_EQ(derive(me, last, CAP_RIGHTS_ALL, 0), CAP_ERR_NO_CAPS);
    REQUIRE_EQ(release(me, last), 0);
    new_endpoint();
}

RigTest(caps, running_out_of_memory_is_an_error_and_leaks_nothing)
{
    capos_hosted_fail_allocations(0);
    require_nothing_can_be_made(CAP_ERR_NO_MEMORY);
    capos_hosted_fail_allocations(1);
    REQUIRE_EQ(tell(me, home->factory, CAP_FACTORY_MEMORY, CAP_PAGE_SIZE), CAP_ERR_NO_MEMORY);
}

RigTest(caps, running_out_of_threads_is_an_error)
{
    MOVE_HOME(.threads = 2);
    struct actor *second = new_actor(home);
    struct capos_thread *third;
    REQUIRE_EQ(capos_hosted_attach(home->core, &third), CAP_ERR_NO_THREADS);
    exit_actor(second);
    new_actor(home);
    kill_process(home);
    REQUIRE_EQ(capos_hosted_attach(home->core, &third), CAP_ERR_CLOSED);
}

RigTest(caps, rights_can_only_shrink)
{
    uint32_t sender = (uint32_t)derive(me, new_notification(), CAP_RIGHT_SEND, 0);
    REQUIRE_EQ(derive(me, sender, CAP_RIGHT_SEND | CAP_RIGHT_RECV, 0), CAP_ERR_RIGHTS);
    REQUIRE_EQ(grant(sender, NEW_PROCESS(0), CAP_RIGHT_RECV, 0), CAP_ERR_RIGHTS);
    REQUIRE_EQ(derive(me, sender, CAP_RIGHT_SEND | 0x100, 0), CAP_ERR_INVALID);
    REQUIRE(derive(me, sender, 0, 0) > 0);
}

RigTest(caps, only_an_endpoint_without_a_badge_can_be_given_one)
{
    uint32_t badged = (uint32_t)derive(me, new_endpoint(), CAP_RIGHTS_ALL, 6);
    REQUIRE_EQ(derive(me, badged, CAP_RIGHTS_ALL, 1), CAP_ERR_RIGHTS);
    REQUIRE_EQ(derive(me, new_notification(), CAP_RIGHTS_ALL, 1), CAP_ERR_WRONG_TYPE);
}

RigTest(caps, a_park_space_cannot_leave_its_process)
{
    struct process *other = NEW_PROCESS(0);
    REQUIRE_EQ(grant(home->park, other, CAP_RIGHTS_ALL, 0), CAP_ERR_NOT_TRANSFERABLE);
    uint32_t copy = (uint32_t)derive(me, home->park, 0, 0);
    REQUIRE_EQ(grant(copy, other, 0, 0), CAP_ERR_NOT_TRANSFERABLE);
    REQUIRE_EQ(grant(home->control, other, CAP_RIGHTS_ALL, 0), CAP_ERR_NOT_TRANSFERABLE);
    REQUIRE(grant(home->timer, other, CAP_RIGHTS_ALL, 0) > 0);
}

RigTest(caps, a_minted_park_space_acts_on_the_process_that_gets_it)
{
    static uint32_t word;
    struct process *child = NEW_PROCESS(0);
    struct capos_cpu cpu = {0};
    struct cap_derive all = {CAP_RIGHTS_ALL, 0};
    struct capos_captable *from = &home->core->caps;
    unsigned type;
    REQUIRE_EQ(capos_cap_copy(&cpu, from, home->timer, &child->core->caps, &all, true, &type),
               CAP_ERR_WRONG_TYPE);
    child->park =
        (uint32_t)capos_cap_copy(&cpu, from, home->park, &child->core->caps, &all, true, &type);
    REQUIRE_EQ(type, CAP_TYPE_PARK_SPACE);
    sleep_on(home, &word, CAP_FOREVER);
    REQUIRE_EQ(wake(child, &word, 1), 0);
}

RigTest(caps, an_object_lives_until_its_last_capability_goes)
{
    struct process *other = NEW_PROCESS(0);
    size_t before = capos_hosted_allocations();
    uint32_t ours = new_notification();
    uint32_t theirs = (uint32_t)grant(ours, other, CAP_RIGHTS_ALL, 0);
    SYS(me, CAP_SYS_SIGNAL, ours, 9);
    REQUIRE_EQ(release(me, ours), 0);
    REQUIRE(SYS(other->main, CAP_SYS_POLL, theirs) == 0 && OUT(other->main, 0) == 9);
    REQUIRE_EQ(release(other->main, theirs), 0);
    REQUIRE_EQ(capos_hosted_allocations(), before);
}

RigTest(caps, a_method_needs_a_capability_of_its_type)
{
    REQUIRE_EQ(ask(me, home->park, CAP_FACTORY_ENDPOINT), CAP_ERR_WRONG_TYPE);
    REQUIRE_EQ(ask(me, CAP_NONE, CAP_TIMER_NOW), CAP_ERR_BAD_CAP);
    REQUIRE_EQ(ask(me, home->timer, 0xffff), CAP_ERR_UNSUPPORTED);
}

RigTest(caps, a_call_must_have_exactly_its_methods_shape)
{
    uint64_t ns = 0;
    struct cap_sqe sleep = call_sqe(me, home->timer, CAP_TIMER_SLEEP, &ns, sizeof ns);
    REQUIRE_EQ(perform(me, sleep), 0);
    REQUIRE_REFUSED(sleep, len = 7, CAP_ERR_INVALID);
    REQUIRE_REFUSED(sleep, len = UINT32_MAX, CAP_ERR_INVALID);
    REQUIRE_REFUSED(sleep, result_len = 8, CAP_ERR_INVALID);
    REQUIRE_REFUSED(sleep, result_addr = ADDRESS(&ns), CAP_ERR_INVALID);
    REQUIRE_REFUSED(sleep, pipeline_dep = 1, CAP_ERR_INVALID);
    REQUIRE_REFUSED(sleep, xfer_cap_count = 1, CAP_ERR_INVALID);
    REQUIRE_REFUSED(sleep, flags |= CAP_SQE_PIPELINE, CAP_ERR_INVALID);
    REQUIRE_EQ(perform(me, call_sqe(me, home->timer, CAP_TIMER_NOW, &ns, 0)), CAP_ERR_INVALID);
}

RigTest(caps, a_method_that_acts_on_its_thread_must_be_thread_owned)
{
    uint64_t value = 1;
    REQUIRE_EQ(perform(me, call_sqe(NULL, home->timer, CAP_TIMER_SLEEP, &value, 8)),
               CAP_ERR_INVALID);
    REQUIRE_EQ(perform(me, call_sqe(NULL, home->control, CAP_THREAD_SET_PRIORITY, &value, 8)),
               CAP_ERR_INVALID);
    REQUIRE(perform(me, call_sqe(NULL, home->timer, CAP_TIMER_NOW, NULL, 0)) > 0);
}

RigTest(caps, parameters_must_be_readable_to_their_last_byte)
{
    uint32_t *pages = map_private(home, 2);
    unmap(home, pages + PAGE_WORDS, 1);
    struct cap_sqe sleep = call_sqe(me, home->timer, CAP_TIMER_SLEEP, pages + PAGE_WORDS - 2, 8);
    REQUIRE_EQ(perform(me, sleep), 0);
    REQUIRE_REFUSED(sleep, addr += 1, CAP_ERR_BAD_ADDRESS);
    REQUIRE_REFUSED(sleep, addr = CAP_USER_END - 4, CAP_ERR_BAD_ADDRESS);
    REQUIRE_REFUSED(sleep, addr = UINT64_MAX - 3, CAP_ERR_BAD_ADDRESS);
}
