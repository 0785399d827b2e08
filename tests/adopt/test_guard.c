#include "unit.h"

TestSuite(guard, .init = harness_start);

static park_mutex mutex;
static park_mutex other;
static long count;

static bool locked_while_returning(void)
{
    PARK_MUTEX_GUARD(&mutex);
    return park_mutex_is_locked(&mutex);
}

Test(guard, a_return_value_is_computed_before_the_unlock)
{
    REQUIRE(locked_while_returning());
    REQUIRE(!park_mutex_is_locked(&mutex));
}

Test(guard, continue_break_and_goto_unlock)
{
    for (int turn = 0;; turn++) {
        REQUIRE(!park_mutex_is_locked(&mutex));
        PARK_MUTEX_GUARD(&mutex);
        if (turn == 0)
            continue;
        break;
    }
    REQUIRE(!park_mutex_is_locked(&mutex));
    {
        PARK_MUTEX_GUARD(&mutex);
        goto out;
    }
out:
    REQUIRE(!park_mutex_is_locked(&mutex));
}

Test(guard, the_argument_is_evaluated_once)
{
    park_mutex mutexes[3] = {{0}};
    park_mutex *next = mutexes;
    {
        PARK_MUTEX_GUARD(next++);
        PARK_CRITICAL_SECTION_GUARD(next++);
        REQUIRE(park_mutex_is_locked(&mutexes[0]) && park_mutex_is_locked(&mutexes[1]));
    }
    REQUIRE_EQ(next - mutexes, 2);
    REQUIRE(!park_mutex_is_locked(&mutexes[0]) && !park_mutex_is_locked(&mutexes[1]));
}

Test(guard, each_kind_holds_its_lock_in_its_own_way)
{
    static park_raw_mutex raw;
    static park_recursive_mutex recursive;
    static park_rwmutex written;
    static park_rwmutex read;
    static park_seqlock seqlock;
    static park_shared_mutex shared;
    uint32_t ticket = park_seqlock_begin_read(&seqlock);
    {
        PARK_RAW_MUTEX_GUARD(&raw);
        PARK_RECURSIVE_MUTEX_GUARD(&recursive);
        PARK_RECURSIVE_MUTEX_GUARD(&recursive);
        PARK_RWMUTEX_GUARD(&written);
        PARK_RWMUTEX_READ_GUARD(&read);
        PARK_SEQLOCK_WRITE_GUARD(&seqlock);
        PARK_SHARED_MUTEX_GUARD(&shared);
        REQUIRE(park_shared_mutex_is_locked(&shared));
        REQUIRE(!park_raw_mutex_trylock(&raw));
        REQUIRE_EQ(recursive.reentries, 1);
        REQUIRE_EQ(written.state, PARK_RWMUTEX_WRITE_LOCKED);
        REQUIRE_EQ(read.state, PARK_RWMUTEX_READER);
        REQUIRE_EQ(seqlock.state, PARK_SEQLOCK_WRITING);
    }
    REQUIRE_EQ(raw.state | written.state | read.state | shared.state, 0);
    REQUIRE(!park_recursive_mutex_is_held(&recursive));
    REQUIRE_EQ(park_seqlock_begin_read(&seqlock), ticket + PARK_SEQLOCK_STEP);
}

/* Sections abort unless they end in reverse order. */
Test(guard, guards_of_one_block_end_in_reverse_order)
{
    {
        PARK_CRITICAL_SECTION_GUARD(&mutex);
        PARK_CRITICAL_SECTION_GUARD2(&other, &mutex);
        REQUIRE(park_mutex_is_locked(&mutex) && park_mutex_is_locked(&other));
    }
    REQUIRE(!park_mutex_is_locked(&mutex) && !park_mutex_is_locked(&other));
}

static void exit_under_guard(void *arg)
{
    PARK_MUTEX_GUARD(&mutex);
    count++;
    pthread_exit(arg);
}

Test(guard, with_fexceptions_a_thread_exit_unlocks)
{
    join(SPAWN(exit_under_guard, NULL));
    REQUIRE_EQ(count, 1);
    REQUIRE(!park_mutex_is_locked(&mutex));
}
