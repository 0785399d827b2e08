/* Memory objects, shared parks, and <park/shared.h> on top of them. */
#include "selftest.h"

#include <park/shared.h>

enum {
    WORDS = CAP_PAGE_SIZE / sizeof(uint32_t),
    ADDITIONS = 200
};

static uint32_t park_space_of(uint32_t memory)
{
    return NEW_CAP(cap_invoke(memory, CAP_MEMORY_PARK_SPACE, NULL, 0));
}

ROLE(waking_from_another_address)
{
    uint32_t *second_page = map(FREE_ADDRESS, CAP_PAGE_SIZE, first_cap(), CAP_PAGE_SIZE);
    CHECK_EQ(second_page[0], 77);
    CHECK_EQ(cap_unpark(park_space(), second_page + 1, 1), 0);
    CHECK_EQ(cap_unpark(second_cap(), second_page, 1), 0);
    CHECK_EQ(cap_unpark(second_cap(), second_page + 1, 1), 1);
    CHECK_EQ(cap_futex(park_space_of(first_cap()), CAP_FUTEX_WAKE, second_page + 1, 2, 0), 1);
}

TEST(two_processes_meet_on_one_word_at_different_addresses)
{
    uint32_t memory = new_memory(2 * CAP_PAGE_SIZE);
    uint32_t space = park_space_of(memory);
    uint32_t *words = map(0, 2 * CAP_PAGE_SIZE, memory, 0);
    struct task waiters[] = {{.body = do_futex_wait, .cap = space, .word = words + WORDS + 1},
                             {.body = do_park, .cap = space, .word = words + WORDS + 1}};
    words[WORDS] = 77;
    for (size_t i = 0; i < COUNT(waiters); i++)
        start_blocked(&waiters[i]);
    CHECK_EQ(reap(spawn("waking_from_another_address", memory, space)), 0);
    for (size_t i = 0; i < COUNT(waiters); i++)
        CHECK_EQ(finish(&waiters[i]), CAP_PARK_WOKEN);
}

TEST(aliases_converge_only_on_a_shared_key)
{
    uint32_t memory = new_memory(CAP_PAGE_SIZE);
    uint32_t *alias = map(0, CAP_PAGE_SIZE, memory, 0);
    uint32_t *word = map(0, CAP_PAGE_SIZE, memory, 0);
    struct task shared = {.body = do_park, .cap = park_space_of(memory), .word = word};
    struct task private = {.body = do_park, .cap = park_space(), .word = word};
    start_blocked(&shared);
    start_blocked(&private);
    CHECK_EQ(cap_unpark(private.cap, alias, 2), 0);
    CHECK_EQ(cap_unpark(shared.cap, alias, 2), 1);
    CHECK_EQ(finish(&shared), CAP_PARK_WOKEN);
    CHECK_EQ(cap_unpark(private.cap, word, 2), 1);
    CHECK_EQ(finish(&private), CAP_PARK_WOKEN);
}

TEST(shared_wait_and_wake_check_the_mapping)
{
    static uint32_t private_word;
    uint32_t space = park_space_of(new_memory(CAP_PAGE_SIZE));
    uint32_t *wrong[] = {&private_word, map(0, CAP_PAGE_SIZE, new_memory(CAP_PAGE_SIZE), 0),
                         (uint32_t *)FREE_ADDRESS};
    for (size_t i = 0; i < COUNT(wrong); i++) {
        CHECK_EQ(cap_park(space, wrong[i], 0, CAP_FOREVER), CAP_ERR_WRONG_MAPPING);
        CHECK_EQ(cap_unpark(space, wrong[i], 1), CAP_ERR_WRONG_MAPPING);
    }
}

TEST(shared_waiter_outlives_every_capability_until_its_unmap)
{
    uint32_t memory = new_memory(CAP_PAGE_SIZE);
    struct cap_vm_map request = {0, CAP_PAGE_SIZE, READ_WRITE, memory, 0};
    uint32_t *word = (uint32_t *)OK(
        cap_invoke(cap_find_type(CAP_TYPE_VIRTUAL_MEMORY), CAP_VM_MAP, &request, sizeof request));
    struct task waiter = {.body = do_park, .cap = park_space_of(memory), .word = word};
    start_blocked(&waiter);
    OK(cap_release(memory));
    OK(cap_release(waiter.cap));
    CHECK(is_blocked(&waiter));
    OK(cap_unmap(word, CAP_PAGE_SIZE));
    CHECK_EQ(finish(&waiter), CAP_PARK_INTERRUPTED);
}

TEST(memory_without_the_write_right_stays_read_only)
{
    uint32_t memory = derive(new_memory(CAP_PAGE_SIZE), 0, 0);
    CHECK_EQ(cap_map(NULL, CAP_PAGE_SIZE, READ_WRITE, memory, 0), CAP_ERR_RIGHTS);
    void *page = (void *)OK(cap_map(NULL, CAP_PAGE_SIZE, CAP_PROT_READ, memory, 0));
    CHECK_EQ(cap_protect(page, CAP_PAGE_SIZE, READ_WRITE), CAP_ERR_RIGHTS);
    CHECK(cap_map(NULL, 2 * CAP_PAGE_SIZE, CAP_PROT_READ, memory, 0) < 0);
}

struct meeting {
    park_shared_mutex mutex;
    uint32_t count;
    uint32_t arrived;
};

static void add_under_mutex(struct meeting *meeting)
{
    for (unsigned i = 0; i < ADDITIONS; i++) {
        park_shared_mutex_lock(&meeting->mutex);
        uint32_t count = meeting->count;
        if (i % 8 == 0)
            sleep_for(20 * MICROSECOND);
        meeting->count = count + 1;
        park_shared_mutex_unlock(&meeting->mutex);
    }
}

ROLE(adding_under_a_shared_mutex)
{
    struct meeting *meeting = (struct meeting *)map(FREE_ADDRESS, CAP_PAGE_SIZE, first_cap(), 0);
    __atomic_store_n(&meeting->arrived, 1, __ATOMIC_RELEASE);
    park_shared_wake_all(&meeting->arrived);
    add_under_mutex(meeting);
}

TEST(shared_mutex_excludes_across_processes)
{
    uint32_t memory = new_memory(CAP_PAGE_SIZE);
    struct meeting *meeting = (struct meeting *)map(0, CAP_PAGE_SIZE, memory, 0);
    CHECK(park_shared_is_supported());
    CHECK_EQ(park_shared_wait(&meeting->arrived, 0, park_deadline_in(1000), 0), PARK_TIMEOUT);

    uint32_t children[2];
    for (size_t i = 0; i < COUNT(children); i++)
        children[i] = spawn("adding_under_a_shared_mutex", memory, CAP_NONE);
    while (!__atomic_load_n(&meeting->arrived, __ATOMIC_ACQUIRE))
        park_shared_wait(&meeting->arrived, 0, PARK_FOREVER, 0);
    add_under_mutex(meeting);
    for (size_t i = 0; i < COUNT(children); i++)
        CHECK_EQ(reap(children[i]), 0);
    CHECK_EQ(meeting->count, (COUNT(children) + 1) * ADDITIONS);
}
