/* Address spaces against a model, and operations that run out of memory half-way. */
#include "selftest.h"

#include <capos/boot.h>

enum {
    PAGES = 24,
    HOLE = -1
};

/* The pages lie on both sides of a boundary at every level of the page tables. */
static char *page_at(size_t index)
{
    return (char *)FREE_ADDRESS + (index - PAGES / 2) * CAP_PAGE_SIZE;
}

static struct {
    int protection; /* or HOLE */
    uint32_t value;
} model[PAGES];

static size_t holes_in(size_t first, size_t count)
{
    size_t holes = 0;
    for (size_t i = first; i < first + count; i++)
        holes += model[i].protection == HOLE;
    return holes;
}

static void change_at_random(uint64_t *state)
{
    size_t first = random_next(state) % PAGES;
    size_t count = 1 + random_next(state) % (PAGES - first) % 5;
    size_t size = count * CAP_PAGE_SIZE;
    size_t holes = holes_in(first, count);
    uint32_t protection = (uint32_t[]){0, CAP_PROT_READ, READ_WRITE}[random_next(state) % 3];
    int after = (int)protection;

    bool succeeds = true;
    switch (random_next(state) % 4) {
    case 0:
        OK(cap_unmap(page_at(first), size));
        after = HOLE;
        break;
    case 1:
        succeeds = holes == 0;
        CHECK_EQ(cap_protect(page_at(first), size, protection), succeeds ? 0 : CAP_ERR_BAD_ADDRESS);
        break;
    default:
        succeeds = holes == count;
        CHECK_EQ(cap_map(page_at(first), size, protection, CAP_NONE, 0),
                 succeeds ? (int64_t)page_at(first) : CAP_ERR_BUSY);
    }
    for (size_t i = first; succeeds && i < first + count; i++) {
        model[i].protection = after;
        model[i].value = after == HOLE ? 0 : model[i].value;
    }
}

/* A wait that does not block shows whether a word is readable, and what it holds. */
static void compare_with_model(uint32_t stamp)
{
    for (size_t i = 0; i < PAGES; i++) {
        uint32_t *word = (uint32_t *)page_at(i);
        bool readable = model[i].protection > 0;
        CHECK_EQ(cap_futex(park_space(), CAP_FUTEX_WAIT_TIMEOUT, word, model[i].value, 0),
                 readable ? CAP_PARK_TIMED_OUT : CAP_ERR_BAD_ADDRESS);
        if (readable)
            CHECK_EQ(*word, model[i].value);
        if (model[i].protection == READ_WRITE)
            *word = model[i].value = stamp + (uint32_t)i;
    }
}

TEST(random_mappings_agree_with_a_model_and_leave_no_page_behind)
{
    uint64_t before = system_info().free_pages;
    uint64_t state = seed;
    for (size_t i = 0; i < PAGES; i++)
        model[i].protection = HOLE;
    for (uint32_t step = 0; step < 600 * scale; step++) {
        change_at_random(&state);
        compare_with_model(step * PAGES);
    }
    OK(cap_unmap(page_at(0), PAGES * CAP_PAGE_SIZE));
    CHECK_EQ(system_info().free_pages, before);
}

TEST(vast_reservation_takes_no_memory_until_a_part_is_used)
{
    size_t size = UINT64_C(1) << 45;
    uint64_t before = system_info().free_pages;
    char *start = (char *)OK(cap_map(NULL, size, 0, CAP_NONE, 0));
    CHECK_EQ(cap_protect(start, size, READ_WRITE), CAP_ERR_NO_MEMORY);
    CHECK_EQ(system_info().free_pages, before);
    OK(cap_protect(start + size / 2, CAP_PAGE_SIZE, READ_WRITE));
    start[size / 2] = 1;
    OK(cap_unmap(start, size));
    CHECK_EQ(system_info().free_pages, before);
}

TEST(full_table_of_mappings_refuses_a_split_and_changes_nothing)
{
    char *whole = (char *)map(0, 3 * CAP_PAGE_SIZE, CAP_NONE, 0);
    char *middle = whole + CAP_PAGE_SIZE;
    char *next = (char *)FREE_ADDRESS;
    int64_t result;
    while ((result = cap_map(next, CAP_PAGE_SIZE, 0, CAP_NONE, 0)) >= 0)
        next += 2 * CAP_PAGE_SIZE;
    CHECK_EQ(result, CAP_ERR_NO_MEMORY);
    CHECK_EQ(cap_unmap(middle, CAP_PAGE_SIZE), CAP_ERR_NO_MEMORY);
    CHECK_EQ(cap_protect(middle, CAP_PAGE_SIZE, 0), CAP_ERR_NO_MEMORY);
    *middle = 1;
    OK(cap_unmap((char *)FREE_ADDRESS, CAP_PAGE_SIZE));
    OK(cap_unmap(middle, CAP_PAGE_SIZE));
}

/* One more page is free at each try, so the spawn fails a little further on each time. */
TEST(spawn_that_runs_out_of_memory_at_any_point_leaves_nothing)
{
    const char *const arguments[] = {"selftest", NULL};
    struct cap_child child = {.arguments = arguments, .thread_limit = CAP_MAX_THREAD_LIMIT};
    size_t spare = 1024;
    char *hoard = (char *)map(0, spare * CAP_PAGE_SIZE, CAP_NONE, 0);
    while (system_info().free_pages > 16)
        map(0, system_info().free_pages / 2 * CAP_PAGE_SIZE, CAP_NONE, 0);

    int64_t result = CAP_ERR_NO_MEMORY;
    for (size_t i = 0; result == CAP_ERR_NO_MEMORY && i < spare; i++) {
        OK(cap_unmap(hoard + i * CAP_PAGE_SIZE, CAP_PAGE_SIZE));
        struct cap_system_info before = system_info();
        result = cap_spawn(&child);
        if (result >= 0)
            kill_and_reap((uint32_t)result);
        CHECK_EQ(system_info().free_pages, before.free_pages);
        CHECK_EQ(system_info().threads, before.threads);
    }
    OK(result);
}
