/* Waiting and locking across processes, and between two mappings of one file. */
#include "unit.h"

#include <errno.h>
#include <park/shared.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    PAGE = 4096,
    CONTENDED = 2,
    PROCESSES = 4,
    TURNS = 3000,
    RALLIES = 500
};

struct page {
    park_shared_mutex mutex;
    uint32_t word;
    long counter;
};

static int file;
static struct page *here;
static struct page *there; /* the same memory */

static struct page *map_file(void)
{
    void *page = mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    REQUIRE(page != MAP_FAILED);
    return page;
}

static void map_twice(void)
{
    harness_start();
    file = memfd_create("shared", 0);
    REQUIRE(file >= 0 && ftruncate(file, PAGE) == 0);
    here = map_file();
    there = map_file();
}

TestSuite(shared, .init = map_twice);

static void set_word(struct page *page, uint32_t value)
{
    __atomic_store_n(&page->word, value, __ATOMIC_RELEASE);
}

static bool is_contended(void)
{
    return __atomic_load_n(&here->mutex.state, __ATOMIC_RELAXED) == CONTENDED;
}

/* The child sees the page only at an address that the parent does not use. */
static pid_t start_process(void (*body)(struct page *))
{
    pid_t child = fork();
    REQUIRE(child >= 0);
    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, (unsigned long)SIGKILL);
        body(map_file());
        _exit(0);
    }
    return child;
}

static int await_process(pid_t child)
{
    int status;
    note_wait("for a child process");
    REQUIRE_EQ(waitpid(child, &status, 0), child);
    return status;
}

static void await_change(UNUSED void *arg)
{
    errno = EDOM;
    REQUIRE_EQ(park_shared_wait(&there->word, 0, PARK_FOREVER, 0), PARK_OK);
    REQUIRE_EQ(errno, EDOM);
}

/* The file gives the number of the system call that the thread is blocked in, and its arguments. */
static bool sleeps_on(const struct worker *worker, const uint32_t *word)
{
    char text[128] = "";
    char argument[32];
    snprintf(text, sizeof text, "/proc/self/task/%d/syscall", PEEK(worker->id));
    snprintf(argument, sizeof argument, " %p ", (const void *)word);
    FILE *stream = fopen(text, "r");
    bool found = stream && fgets(text, sizeof text, stream) && strstr(text, argument);
    if (stream)
        fclose(stream);
    return found;
}

static struct worker *start_sleeper(void (*body)(void *), const uint32_t *word)
{
    struct worker *worker = SPAWN(body, NULL);
    AWAIT(sleeps_on(worker, word));
    return worker;
}

Test(shared, the_mutex_has_four_bytes_and_the_backend_crosses_processes)
{
    cr_assert_eq(sizeof(park_shared_mutex), 4);
    cr_assert(park_shared_is_supported());
}

Test(shared, a_wait_returns_at_once_if_the_word_differs_even_past_its_deadline)
{
    cr_assert_eq(park_shared_wait(&here->word, 1, NO_WAIT, 0), PARK_OK);
}

Test(shared, a_wait_times_out_no_earlier_than_its_deadline)
{
    park_deadline deadline = SOON;
    cr_assert_eq(park_shared_wait(&here->word, 0, deadline, 0), PARK_TIMEOUT);
    cr_assert(monotonic_now() >= deadline.ns);
    cr_assert_eq(park_shared_wait(&here->word, 0, (park_deadline){INT64_MIN}, 0), PARK_TIMEOUT);
}

Test(shared, a_wake_at_one_address_reaches_all_who_wait_at_another)
{
    for (int i = 0; i < 3; i++)
        start_sleeper(await_change, &there->word);
    set_word(here, 1);
    cr_assert_eq(park_shared_wake_all(&here->word), PARK_OK);
    join_all();
}

Test(shared, wake_one_leaves_the_second_waiter_asleep)
{
    struct worker *first = start_sleeper(await_change, &there->word);
    struct worker *second = start_sleeper(await_change, &there->word);
    set_word(here, 1);
    cr_assert_eq(park_shared_wake_one(&here->word), PARK_OK);
    join(first);
    cr_assert(sleeps_on(second, &there->word));
    cr_assert_eq(park_shared_wake_one(&here->word), PARK_OK);
    join(second);
}

Test(shared, neither_a_signal_nor_a_wake_ends_a_wait_on_an_unchanged_word)
{
    catch_signals(0);
    struct worker *worker = SPAWN(await_change, NULL);
    for (int i = 0; i < 10; i++) {
        AWAIT(sleeps_on(worker, &there->word));
        if (i % 2)
            park_shared_wake_all(&here->word);
        else
            cr_assert(signal_unless_finished(worker));
    }
    set_word(here, 1);
    park_shared_wake_all(&here->word);
    join(worker);
}

static void be_interrupted(UNUSED void *arg)
{
    REQUIRE_EQ(park_shared_wait(&here->word, 0, PARK_FOREVER, PARK_INTERRUPTIBLE), PARK_INTR);
    REQUIRE_EQ(park_shared_mutex_lock_timed(&here->mutex, PARK_FOREVER, PARK_INTERRUPTIBLE),
               PARK_INTR);
}

Test(shared, a_signal_ends_an_interruptible_wait_despite_sa_restart)
{
    catch_signals(SA_RESTART);
    park_shared_mutex_lock(&here->mutex);
    signal_and_join(SPAWN(be_interrupted, NULL));
    park_shared_mutex_unlock(&here->mutex);
}

static int detached;
static int attached;

static void release_everything(UNUSED void *context)
{
    if (detached++ == 0)
        set_word(there, 1);
    else
        park_shared_mutex_unlock(&there->mutex);
}

static void count_attach(UNUSED void *context)
{
    attached++;
}

Test(shared, a_wait_that_detaches_runs_the_hooks_around_its_sleep)
{
    static const park_hooks hooks = {release_everything, count_attach, NULL};
    park_set_hooks(&hooks);
    cr_assert_eq(park_shared_wait(&here->word, 0, PARK_FOREVER, PARK_DETACH), PARK_OK);
    cr_assert(park_shared_mutex_trylock(&here->mutex));
    cr_assert_eq(park_shared_mutex_lock_timed(&here->mutex, PARK_FOREVER, PARK_DETACH), PARK_OK);
    cr_assert(detached == 2 && attached == 2);
}

Test(shared, a_wake_of_memory_that_has_been_unmapped_is_harmless)
{
    cr_assert_eq(munmap(there, PAGE), 0);
    errno = EDOM;
    cr_assert_eq(park_shared_wake_all(&there->word), PARK_OK);
    cr_assert_eq(errno, EDOM);
}

/* Linux has no shared key for it, and none for a device's memory either. */
Test(shared, a_wait_in_read_only_private_memory_is_unsupported)
{
    uint32_t *word = mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    REQUIRE(word != MAP_FAILED);
    *word = 1;
    REQUIRE(mprotect(word, PAGE, PROT_READ) == 0);
    cr_assert_eq(park_shared_wait(word, 1, PARK_FOREVER, 0), PARK_UNSUPPORTED);
}

static void rally(struct page *page, uint32_t parity)
{
    for (uint32_t turn = parity; turn < 2 * RALLIES; turn += 2) {
        if (turn > 0)
            REQUIRE_EQ(park_shared_wait(&page->word, turn - 1, PARK_FOREVER, 0), PARK_OK);
        REQUIRE_EQ(page->counter++, turn);
        set_word(page, turn + 1);
        REQUIRE_EQ(park_shared_wake_one(&page->word), PARK_OK);
    }
}

static void answer(struct page *page)
{
    rally(page, 1);
}

Test(shared, two_processes_take_turns_with_no_timeout)
{
    pid_t child = start_process(answer);
    rally(here, 0);
    cr_assert_eq(await_process(child), 0);
    cr_assert_eq(here->counter, 2 * RALLIES);
}

Test(shared, a_held_mutex_refuses_a_try_and_times_out_at_either_address)
{
    park_shared_mutex_lock(&here->mutex);
    cr_assert(park_shared_mutex_is_locked(&there->mutex));
    cr_assert_not(park_shared_mutex_trylock(&there->mutex));
    cr_assert_eq(park_shared_mutex_lock_timed(&there->mutex, NO_WAIT, 0), PARK_TIMEOUT);
    park_deadline deadline = SOON;
    cr_assert_eq(park_shared_mutex_lock_timed(&there->mutex, deadline, 0), PARK_TIMEOUT);
    cr_assert(monotonic_now() >= deadline.ns);
    park_shared_mutex_unlock(&there->mutex);
    cr_assert_not(park_shared_mutex_is_locked(&here->mutex));
    cr_assert_eq(park_shared_mutex_lock_timed(&here->mutex, NO_WAIT, 0), PARK_OK);
}

static void count_under_lock(struct page *page)
{
    random_select_stream((uint64_t)getpid());
    for (int turn = 0; turn < TURNS; turn++) {
        if (turn % 2)
            park_shared_mutex_lock(&page->mutex);
        else
            while (park_shared_mutex_lock_timed(&page->mutex, park_deadline_in(20 * US), 0))
                continue;
        long seen = page->counter;
        dawdle();
        page->counter = seen + 1;
        park_shared_mutex_unlock(&page->mutex);
    }
}

Test(shared, the_mutex_excludes_processes_that_map_it_at_different_addresses)
{
    pid_t children[PROCESSES - 1];
    park_shared_mutex_lock(&here->mutex);
    for (size_t i = 0; i < COUNT_OF(children); i++)
        children[i] = start_process(count_under_lock);
    AWAIT(is_contended());
    park_shared_mutex_unlock(&here->mutex);
    count_under_lock(here);
    for (size_t i = 0; i < COUNT_OF(children); i++)
        cr_assert_eq(await_process(children[i]), 0);
    cr_assert_eq(here->counter, PROCESSES * TURNS);
    cr_assert_eq(here->mutex.state, 0);
}

static void await_unlock(UNUSED void *arg)
{
    REQUIRE_EQ(park_shared_wait(&there->mutex.state, CONTENDED, PARK_FOREVER, 0), PARK_OK);
}

/* The mutex's own sleepers look again by themselves, which would hide a missing wake. */
Test(shared, the_unlock_of_a_contended_mutex_sends_a_wake)
{
    park_shared_mutex_lock(&here->mutex);
    while (!is_contended())
        cr_assert_eq(park_shared_mutex_lock_timed(&here->mutex, SOON, 0), PARK_TIMEOUT);
    struct worker *worker = start_sleeper(await_unlock, &there->mutex.state);
    park_shared_mutex_unlock(&here->mutex);
    join(worker);
}

static void lock_and_look(UNUSED void *arg)
{
    park_shared_mutex_lock(&there->mutex);
    REQUIRE(is_contended());
    park_shared_mutex_unlock(&there->mutex);
}

Test(shared, a_thread_that_has_slept_keeps_the_mutex_marked_for_the_others)
{
    park_shared_mutex_lock(&here->mutex);
    struct worker *worker = SPAWN(lock_and_look, NULL);
    AWAIT(is_contended());
    park_shared_mutex_unlock(&here->mutex);
    join(worker);
}

static void die_holding(struct page *page)
{
    park_shared_mutex_lock(&page->mutex);
    raise(SIGKILL);
}

Test(shared, the_mutex_of_a_dead_holder_stays_locked_until_a_survivor_unlocks_it)
{
    cr_assert(WIFSIGNALED(await_process(start_process(die_holding))));
    cr_assert_eq(park_shared_mutex_lock_timed(&here->mutex, SOON, 0), PARK_TIMEOUT);
    struct worker *worker = start_sleeper(lock_and_look, &there->mutex.state);
    park_shared_mutex_unlock(&here->mutex);
    join(worker);
}

/* That is what remains of a process that dies in its unlock, or just after it is woken. */
Test(shared, a_sleeper_gets_a_mutex_that_was_released_with_no_wake)
{
    park_shared_mutex_lock(&here->mutex);
    struct worker *worker = start_sleeper(lock_and_look, &there->mutex.state);
    __atomic_store_n(&here->mutex.state, 0, __ATOMIC_RELEASE);
    join(worker);
}

static void unlock_a_free_mutex(void)
{
    park_shared_mutex_unlock(&here->mutex);
}

static const uint32_t *askew(void)
{
    return (const uint32_t *)((uintptr_t)&here->word + 2);
}

static void wait_askew(void)
{
    park_shared_wait(askew(), 0, NO_WAIT, 0);
}

static void wake_askew(void)
{
    park_shared_wake_one(askew());
}

static void wait_with_unknown_flags(void)
{
    park_shared_wait(&here->word, 0, NO_WAIT, 1U << 20);
}

Test(shared, misuse_aborts_and_names_the_cause)
{
    require_misuse(unlock_a_free_mutex, "park_shared_mutex_unlock", "the mutex is not locked",
                   &here->mutex);
    require_misuse(wait_askew, "park_shared_wait", "the word is not aligned", askew());
    require_misuse(wake_askew, "park_shared_wake_one", "the word is not aligned", askew());
    require_misuse(wait_with_unknown_flags, "park_shared_wait", "unknown flags", &here->word);
}
