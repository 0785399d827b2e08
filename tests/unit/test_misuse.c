/* Misuse prints the function, the cause and the address, and aborts. */
#include "unit.h"

#include <stdio.h>

TestSuite(misuse, .init = harness_start);

static struct subject subject;
static park_critical_section outer;
static park_critical_section inner;

/* Defines a test that runs the statements in a child, which must abort with this message. */
#define MISUSE(name, function, cause, address, ...)              \
    static void commit_##name(void)                              \
    {                                                            \
        __VA_ARGS__;                                             \
    }                                                            \
    Test(misuse, name)                                           \
    {                                                            \
        require_misuse(commit_##name, function, cause, address); \
    }

static void lock_recursive(UNUSED void *arg)
{
    park_recursive_mutex_lock(&subject.recursive);
}

static void fill_recursive(void)
{
    park_recursive_mutex_lock(&subject.recursive);
    subject.recursive.reentries = UINT32_MAX - 1;
    park_recursive_mutex_lock(&subject.recursive);
}

static int call_own_flag(UNUSED void *arg)
{
    return park_once_call(&subject.once, call_own_flag, NULL);
}

static int call_own_flag_through_another(UNUSED void *arg)
{
    static park_once other;
    return park_once_call(&other, call_own_flag, NULL);
}

static void end_outer(UNUSED void *arg)
{
    park_critical_section_end(&outer);
}

static void nest_sections(void)
{
    park_critical_section_begin(&outer, &subject.mutex);
    park_critical_section_begin(&inner, &subject.guard);
}

static park_cond cond;
static const uint64_t zero[2];
static park_source sources[PARK_WAIT_ANY_MAX + 1];
static size_t which;

#define NOT_LOCKED "the mutex is not locked"
#define NOT_OWNER "the calling thread does not hold the mutex"
#define TOO_DEEP "the recursion count would overflow"
#define NOT_WRITER "the write lock is not held"
#define OWN_FLAG "the function calls park_once_call on its own flag"
#define NOT_INNERMOST "it is not the calling thread's innermost section"

/* clang-format off */
MISUSE(unlocking_an_unlocked_mutex, "park_mutex_unlock", NOT_LOCKED, &subject,
       park_mutex_unlock(&subject.mutex))
MISUSE(fairly_unlocking_an_unlocked_mutex, "park_mutex_unlock_fair", NOT_LOCKED, &subject,
       park_mutex_unlock_fair(&subject.mutex))
MISUSE(unlocking_an_unlocked_raw_mutex, "park_raw_mutex_unlock", NOT_LOCKED, &subject,
       park_raw_mutex_unlock(&subject.raw))

MISUSE(unlocking_an_unlocked_recursive_mutex, "park_recursive_mutex_unlock", NOT_OWNER, &subject,
       park_recursive_mutex_unlock(&subject.recursive))
MISUSE(unlocking_another_threads_recursive_mutex, "park_recursive_mutex_unlock", NOT_OWNER,
       &subject, join(SPAWN(lock_recursive, NULL)); park_recursive_mutex_unlock(&subject.recursive))
MISUSE(locking_too_deeply, "park_recursive_mutex_lock", TOO_DEEP, &subject,
       fill_recursive(); lock_recursive(NULL))
MISUSE(trylocking_too_deeply, "park_recursive_mutex_trylock", TOO_DEEP, &subject,
       fill_recursive(); REQUIRE(park_recursive_mutex_trylock(&subject.recursive)))
MISUSE(locking_too_deeply_with_a_deadline, "park_recursive_mutex_lock_timed", TOO_DEEP, &subject,
       fill_recursive(); park_recursive_mutex_lock_timed(&subject.recursive, SOON, 0))

MISUSE(write_unlocking_a_free_rwmutex, "park_rwmutex_unlock", NOT_WRITER, &subject,
       park_rwmutex_unlock(&subject.rw))
MISUSE(write_unlocking_a_read_lock, "park_rwmutex_unlock", NOT_WRITER, &subject,
       park_rwmutex_rlock(&subject.rw); park_rwmutex_unlock(&subject.rw))
MISUSE(downgrading_a_read_lock, "park_rwmutex_downgrade", NOT_WRITER, &subject,
       park_rwmutex_rlock(&subject.rw); park_rwmutex_downgrade(&subject.rw))
MISUSE(read_unlocking_a_free_rwmutex, "park_rwmutex_runlock", "no read lock is held", &subject,
       park_rwmutex_runlock(&subject.rw))
MISUSE(read_unlocking_a_free_biased_rwmutex, "park_rwmutex_runlock", "no read lock is held",
       &subject, make_biased(&subject.rw); park_rwmutex_runlock(&subject.rw))
MISUSE(read_unlocking_a_write_lock, "park_rwmutex_runlock", "no read lock is held", &subject,
       park_rwmutex_lock(&subject.rw); park_rwmutex_runlock(&subject.rw))
MISUSE(too_many_readers, "park_rwmutex_rlock", "the count of readers would overflow", &subject,
       subject.rw.state = RWMUTEX_BIASED - PARK_RWMUTEX_READER; park_rwmutex_rlock(&subject.rw))

MISUSE(starting_with_too_many_permits, "park_sem_init", "more permits than PARK_SEM_MAX", &subject,
       park_sem_init(&subject.sem, PARK_SEM_MAX + 1))
MISUSE(posting_too_many_permits, "park_sem_post", "the count of permits would overflow", &subject,
       park_sem_init(&subject.sem, PARK_SEM_MAX); park_sem_post(&subject.sem))

MISUSE(a_barrier_for_nobody, "park_barrier_init", "the count is 0", &subject,
       park_barrier_init(&subject.barrier, 0))
MISUSE(waiting_at_a_zeroed_barrier, "park_barrier_wait",
       "the barrier has no count: call park_barrier_init", &subject,
       park_barrier_wait(&subject.barrier))

MISUSE(ending_no_write, "park_seqlock_unlock_write", "no write is in progress", &subject,
       park_seqlock_unlock_write(&subject.seqlock))
MISUSE(abandoning_no_write, "park_seqlock_abandon_write", "no write is in progress", &subject,
       park_seqlock_abandon_write(&subject.seqlock))

MISUSE(a_once_function_calling_its_own_flag, "park_once_call", OWN_FLAG, &subject,
       call_own_flag(NULL))
MISUSE(a_once_function_calling_its_own_flag_through_another, "park_once_call", OWN_FLAG, &subject,
       park_once_call(&subject.once, call_own_flag_through_another, NULL))

MISUSE(finishing_an_empty_group, "park_group_done", "the count is already 0", &subject,
       park_group_done(&subject.group))
MISUSE(overfilling_a_group, "park_group_add", "the count would overflow", &subject,
       park_group_add(&subject.group, PARK_GROUP_MAX); park_group_add(&subject.group, 1))
MISUSE(posting_too_many_at_once, "park_sem_post_many", "the count of permits would overflow",
       &subject, park_sem_post(&subject.sem); park_sem_post_many(&subject.sem, UINT32_MAX))

MISUSE(waiting_for_no_source, "park_wait_any", "there are no sources", sources,
       park_wait_any(sources, 0, &which, NULL, SOON, 0))
MISUSE(waiting_for_too_many_sources, "park_wait_any",
       "more sources than PARK_WAIT_ANY_MAX, which is 16", sources,
       park_wait_any(sources, COUNT_OF(sources), &which, NULL, SOON, 0))
MISUSE(not_asking_which_source, "park_wait_any", "`which` is null", sources,
       park_wait_any(sources, 1, NULL, NULL, SOON, 0))
MISUSE(waiting_for_an_unknown_source, "park_wait_any", "unknown kind of source", &subject,
       sources->object = &subject; park_wait_any(sources, 1, &which, NULL, SOON, 0))

MISUSE(a_condition_wait_without_the_mutex, "park_cond_wait", NOT_LOCKED, &subject,
       park_cond_wait(&cond, &subject.mutex))
MISUSE(a_condition_wait_on_an_outer_sections_mutex, "park_cond_wait_timed",
       "the mutex belongs to an outer critical section", &subject,
       nest_sections(); park_cond_wait_timed(&cond, &subject.mutex, SOON, PARK_DETACH))

MISUSE(comparing_no_bytes, "park_wait", "the size is not 1, 2, 4 or 8", &subject,
       park_wait(&subject, zero, 0, NULL, SOON, 0))
MISUSE(comparing_three_bytes, "park_wait", "the size is not 1, 2, 4 or 8", &subject,
       park_wait(&subject, zero, 3, NULL, SOON, 0))
MISUSE(comparing_sixteen_bytes, "park_wait", "the size is not 1, 2, 4 or 8", &subject,
       park_wait(&subject, zero, 16, NULL, SOON, 0))
MISUSE(comparing_a_misaligned_word, "park_wait", "the address is not aligned to the size",
       (char *)&subject + 2, park_wait((char *)&subject + 2, zero, 4, NULL, SOON, 0))

MISUSE(ending_an_outer_section_first, "park_critical_section_end", NOT_INNERMOST, &outer,
       nest_sections(); end_outer(NULL))
MISUSE(ending_another_threads_section, "park_critical_section_end", NOT_INNERMOST, &outer,
       park_critical_section_begin(&outer, &subject.mutex); join(SPAWN(end_outer, NULL)))
MISUSE(ending_a_suspended_section, "park_critical_section_end", "the section is suspended", &inner,
       nest_sections(); park_critical_section_suspend(); park_critical_section_end(&inner))
MISUSE(ending_a_section_whose_mutex_was_unlocked, "park_critical_section_end",
       "the section's mutex is not locked", &subject.guard,
       nest_sections(); park_mutex_unlock(&subject.guard); park_critical_section_end(&inner))
MISUSE(resuming_an_active_section, "park_critical_section_resume", "the section is not suspended",
       &inner, nest_sections(); park_critical_section_resume())
MISUSE(beginning_an_open_section, "park_critical_section_begin", "the section is already open",
       &inner, nest_sections(); park_critical_section_begin(&inner, &subject.guard))
MISUSE(a_section_on_a_null_mutex, "park_critical_section_begin", "the mutex is null", &outer,
       park_critical_section_begin2(&outer, &subject.mutex, NULL))

static const struct wait_kind *current;
/* clang-format on */

static void wait_with_an_unknown_flag(void)
{
    struct attempt attempt = {current, &subject, .timed = true, .deadline = SOON, .flags = 8};
    block(current, &subject);
    join(SPAWN(make_attempt, &attempt));
}

static void reject_unknown_flag(const struct wait_kind *kind)
{
    char ending[64];
    snprintf(ending, sizeof ending, ": unknown flags (%#jx)\n", (uintmax_t)(uintptr_t)&subject);
    current = kind;
    require_child_dies_saying(wait_with_an_unknown_flag, ending);
}

Test(misuse, unknown_flags_on_a_call_that_has_to_wait)
{
    for_each_wait(TIMED, reject_unknown_flag);
}
