/* Requests that are malformed, unauthorised or too large. Each must get an error. */
#include "selftest.h"

static const uint64_t bad_addresses[] = {
    0, FREE_ADDRESS, CAP_USER_END - 4, CAP_USER_END, NON_CANONICAL, KERNEL_ADDRESS, UINT64_MAX - 3,
};

TEST(bad_pointers_are_errors)
{
    for (size_t i = 0; i < COUNT(bad_addresses); i++) {
        void *bad = (void *)bad_addresses[i];
        struct cap_console_write text = {bad_addresses[i], 8, CAP_STDOUT};
        uint32_t console = cap_find_type(CAP_TYPE_CONSOLE);
        CHECK_EQ(cap_park(park_space(), bad, 0, 0), CAP_ERR_BAD_ADDRESS);
        CHECK_EQ(cap_futex(park_space(), CAP_FUTEX_WAIT, bad, 0, 0), CAP_ERR_BAD_ADDRESS);
        CHECK_EQ(cap_invoke(console, CAP_CONSOLE_WRITE, bad, sizeof text), CAP_ERR_BAD_ADDRESS);
        CHECK_EQ(cap_invoke(console, CAP_CONSOLE_WRITE, &text, sizeof text), CAP_ERR_BAD_ADDRESS);
        CHECK_EQ(cap_invoke_result(cap_find_type(CAP_TYPE_SYSTEM_INFO), CAP_SYSTEM_INFO, NULL, 0,
                                   bad, sizeof(struct cap_system_info)),
                 CAP_ERR_BAD_ADDRESS);
    }
    CHECK_EQ(cap_unpark(park_space(), (uint32_t *)KERNEL_ADDRESS, 1), CAP_ERR_BAD_ADDRESS);
    CHECK_EQ(cap_unpark(park_space(), (uint32_t *)(FREE_ADDRESS + 2), 1), CAP_ERR_BAD_ADDRESS);
    CHECK_EQ(thread_control(CAP_THREAD_SET_TLS, NON_CANONICAL), CAP_ERR_BAD_ADDRESS);
}

TEST(kernel_does_not_write_to_read_only_memory)
{
    static const struct cap_system_info constant = {.cpus = 99};
    CHECK_EQ(cap_invoke_result(cap_find_type(CAP_TYPE_SYSTEM_INFO), CAP_SYSTEM_INFO, NULL, 0,
                               (void *)(uintptr_t)&constant, sizeof constant),
             CAP_ERR_BAD_ADDRESS);
}

TEST(malformed_sqes_are_errors)
{
    static uint32_t word;
    const struct cap_sqe good = {
        .opcode = CAP_OP_UNPARK, .cap_id = park_space(), .addr = (uintptr_t)&word, .len = 1};
    struct cap_sqe bad[] = {good, good, good, good, good, good};
    bad[0].len = 0;
    bad[1].flags = CAP_SQE_PIPELINE;
    bad[2].method_id = 1;
    bad[3]._reserved0 = 1;
    bad[4].xfer_cap_count = 1;
    bad[5].opcode = CAP_OP_PARK; /* but it has no owner */

    CHECK_EQ(cap_submit(&good, NULL), 0);
    for (size_t i = 0; i < COUNT(bad); i++)
        CHECK_EQ(cap_submit(&bad[i], NULL), CAP_ERR_INVALID);
    CHECK_EQ(cap_submit(&(struct cap_sqe){.opcode = CAP_OP_PARK_BENCH}, NULL), CAP_ERR_UNSUPPORTED);
    CHECK_EQ(cap_submit(&(struct cap_sqe){.opcode = 255}, NULL), CAP_ERR_UNSUPPORTED);
    CHECK_EQ(cap_short_call(4, 0, 0, NULL), CAP_ERR_UNSUPPORTED);
    CHECK_EQ(cap_short_call(-1, 0, 0, NULL), CAP_ERR_UNSUPPORTED);
}

TEST(ring_with_wild_indices_is_an_error_until_they_are_mended)
{
    struct cap_ring *ring = cap_process_ring();
    volatile uint32_t *indices[] = {&ring->sq_tail, &ring->cq_head};
    for (size_t i = 0; i < COUNT(indices); i++) {
        *indices[i] += 1 << 20;
        int64_t result = cap_enter(0, 0);
        *indices[i] -= 1 << 20;
        CHECK_EQ(result, CAP_ERR_BAD_RING);
        CHECK_EQ(cap_submit(&(struct cap_sqe){.opcode = CAP_OP_NOP}, NULL), 0);
    }
}

TEST(no_mapping_is_writable_and_executable)
{
    uint32_t all = READ_WRITE | CAP_PROT_EXECUTE;
    CHECK_EQ(cap_map(NULL, CAP_PAGE_SIZE, all, CAP_NONE, 0), CAP_ERR_INVALID);
    CHECK_EQ(cap_protect(map(0, CAP_PAGE_SIZE, CAP_NONE, 0), CAP_PAGE_SIZE, all), CAP_ERR_INVALID);
}

TEST(ring_and_kernel_cannot_be_unmapped_or_covered)
{
    CHECK_EQ(cap_unmap(cap_process_ring(), CAP_PAGE_SIZE), CAP_ERR_BAD_ADDRESS);
    CHECK(cap_map(cap_process_ring(), CAP_PAGE_SIZE, READ_WRITE, CAP_NONE, 0) < 0);
    CHECK(cap_unmap((void *)KERNEL_ADDRESS, CAP_PAGE_SIZE) < 0);
    CHECK(cap_map((void *)KERNEL_ADDRESS, CAP_PAGE_SIZE, READ_WRITE, CAP_NONE, 0) < 0);
}

/* It can report only by its status: the number of ids that did anything at all. */
ROLE(guessing_capabilities)
{
    static uint32_t word;
    int worked = cap_process_start_page()->cap_count != 0;
    for (uint32_t guess = 0; guess < 128; guess++) {
        uint32_t id = (guess / 32) << 12 | guess % 32;
        worked += cap_unpark(id, &word, 1) != CAP_ERR_BAD_CAP;
        worked += cap_futex(id, CAP_FUTEX_WAKE, &word, 1, 0) != CAP_ERR_BAD_CAP;
        worked += cap_invoke(id, CAP_TIMER_NOW, NULL, 0) != CAP_ERR_BAD_CAP;
    }
    worked += cap_map(NULL, CAP_PAGE_SIZE, READ_WRITE, CAP_NONE, 0) >= 0;
    /* A compiler may take it that an allocation which is never used succeeds. */
    void *volatile block = malloc(1 << 20);
    worked += block != NULL;
    free(block);
    worked += cap_spawn(&(struct cap_child){.arguments = (const char *[]){"x", NULL}}) >= 0;
    exit(worked > 0);
}

TEST(process_without_grants_can_do_nothing)
{
    CHECK_EQ(reap(spawn_with("guessing_capabilities", NULL, 0)), 0);
}

TEST(each_authority_serves_only_its_own_methods)
{
    const struct cap_start_page *page = cap_process_start_page();
    CHECK(page->cap_count >= CAP_TYPE_SYSTEM_INFO);
    for (uint32_t i = 0; i < page->cap_count; i++) {
        int64_t result = cap_invoke(page->caps[i].id, CAP_TIMER_NOW, NULL, 0);
        CHECK(page->caps[i].type == CAP_TYPE_TIMER ? result > 0 : result == CAP_ERR_WRONG_TYPE);
    }
}

TEST(park_space_cannot_be_given_away)
{
    struct cap_grant grant = cap_grant_of("park", park_space());
    grant.mode = CAP_GRANT_COPY;
    CHECK_EQ(cap_spawn(&(struct cap_child){
                 .arguments = (const char *[]){"x", NULL}, .grants = &grant, .grant_count = 1}),
             CAP_ERR_NOT_TRANSFERABLE);
}

TEST(running_out_of_memory_is_an_error)
{
    CHECK_EQ(cap_map(NULL, UINT64_C(1) << 40, READ_WRITE, CAP_NONE, 0), CAP_ERR_NO_MEMORY);

    uint64_t end = FREE_ADDRESS;
    for (uint64_t size = UINT64_C(1) << 32; size >= CAP_PAGE_SIZE; size /= 2) {
        int64_t result;
        while (size / CAP_PAGE_SIZE <= system_info().free_pages + 1 &&
               (result = cap_map((void *)end, size, READ_WRITE, CAP_NONE, 0)) != CAP_ERR_NO_MEMORY)
            end = OK(result) + size;
    }
    CHECK(system_info().free_pages < 4);

    uint32_t factory = cap_find_type(CAP_TYPE_FACTORY);
    CHECK_EQ(cap_invoke_value(factory, CAP_FACTORY_MEMORY, 8 * CAP_PAGE_SIZE), CAP_ERR_NO_MEMORY);

    /* A spawn fails at each of its steps in turn, and gives back all that it took. */
    const struct cap_child child = {.arguments = (const char *[]){"selftest", "--help", NULL}};
    int64_t process;
    for (;;) {
        uint64_t free_pages = system_info().free_pages;
        if ((process = cap_spawn(&child)) != CAP_ERR_NO_MEMORY)
            break;
        CHECK_EQ(system_info().free_pages, free_pages);
        end -= CAP_PAGE_SIZE;
        OK(cap_unmap((void *)end, CAP_PAGE_SIZE));
    }
    CHECK_EQ(reap(NEW_CAP(process)), 0);
}

TEST(running_out_of_capabilities_is_an_error)
{
    uint32_t factory = cap_find_type(CAP_TYPE_FACTORY);
    uint32_t last = CAP_NONE;
    int64_t result;
    while ((result = cap_invoke(factory, CAP_FACTORY_NOTIFICATION, NULL, 0)) > 0)
        last = (uint32_t)result;
    CHECK_EQ(result, CAP_ERR_NO_CAPS);
    CHECK_EQ(cap_invoke_value(factory, CAP_FACTORY_MEMORY, CAP_PAGE_SIZE), CAP_ERR_NO_CAPS);
    CHECK_EQ(cap_spawn(&(struct cap_child){.arguments = (const char *[]){"x", NULL}}),
             CAP_ERR_NO_CAPS);
    OK(cap_release(last));
    CHECK(new_notification() != last);
}

static void *park_until_set(void *word)
{
    while (!atomic_load((_Atomic uint32_t *)word))
        OK(cap_park(park_space(), word, 0, CAP_FOREVER));
    return NULL;
}

TEST(running_out_of_threads_is_an_error)
{
    static _Atomic uint32_t word;
    uint32_t limit = cap_process_start_page()->thread_limit;
    pthread_t *threads = calloc(limit, sizeof(pthread_t));
    uint32_t count = 0;
    while (count < limit && pthread_create(&threads[count], NULL, park_until_set, &word) == 0)
        count++;
    CHECK_EQ(count, limit - 1);
    CHECK(count >= 256);

    word = 1;
    OK(cap_unpark(park_space(), (uint32_t *)&word, UINT32_MAX));
    while (count > 0)
        CHECK_EQ(pthread_join(threads[--count], NULL), 0);
    free(threads);
}
