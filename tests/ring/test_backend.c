/* libpark on the capos-ring backend, seen from the kernel's side. */
#include "unit.h"

#include "hosted/resident.h"

#include <signal.h>

TestSuite(backend, .init = harness_start);

static struct capos_process *const process = &capos_resident.process;
static struct subject subject;
static park_event go;
static atomic_int finished;

/* The kernel starts with the first sleep. */
static void sleep_once(void)
{
    static park_event never;
    while (!process->ring.shared)
        REQUIRE_EQ(park_event_wait_timed(&never, SOON, 0), PARK_TIMEOUT);
}

static uint32_t parked_in_kernel(void)
{
    uint32_t parked = 0;
    for (int i = 0; i < CAPOS_PARK_BUCKETS; i++)
        parked += __atomic_load_n(&process->parks.buckets[i].length, __ATOMIC_RELAXED);
    return parked;
}

static uint32_t submitted(void)
{
    return __atomic_load_n(&process->ring.shared->sq_tail, __ATOMIC_ACQUIRE);
}

static void require_balanced_ledger(void)
{
    const struct cap_ring *shared = process->ring.shared;
    REQUIRE(process->ring.promised == 0 && process->ring.credits == 0);
    REQUIRE(shared->sq_head == shared->sq_tail && shared->cq_head == shared->sq_tail);
    REQUIRE_EQ(parked_in_kernel(), 0);
}

static void await_go(UNUSED void *arg)
{
    park_event_wait(&go);
    ADD(finished, 1);
}

Test(backend, a_sleep_is_a_park_sqe_and_its_wake_an_unpark_of_the_same_word)
{
    sleep_once();
    uint32_t first = submitted();
    cr_assert(first + 2 <= process->ring.sq_entries);
    struct worker *worker = SPAWN(await_go, NULL);
    AWAIT(parked_in_kernel() == 1);
    park_event_notify(&go);
    join(worker);

    const struct cap_sqe *sqes = &process->ring.sqes[first];
    const struct cap_cqe *cqes = &process->ring.cqes[first];
    cr_assert_eq(submitted(), first + 2);
    cr_assert(sqes[0].opcode == CAP_OP_PARK && sqes[0].flags == CAP_SQE_THREAD_OWNED);
    cr_assert(sqes[1].opcode == CAP_OP_UNPARK && sqes[1].addr == sqes[0].addr);
    cr_assert(cqes[0].user_data == sqes[0].user_data && cqes[0].result == CAP_PARK_WOKEN);
    cr_assert(cqes[1].user_data == sqes[1].user_data && cqes[1].result == 1);
    require_balanced_ledger();
}

static void sleep_in_the_kernel(const struct wait_kind *kind)
{
    struct attempt attempt = {kind, &subject, .timed = false};
    block(kind, &subject);
    start_attempt(&attempt, make_attempt);
    AWAIT(parked_in_kernel() == 1);
    finish_attempt(&attempt);
    require_balanced_ledger();
}

Test(backend, every_kind_of_wait_sleeps_in_the_kernels_park_table)
{
    sleep_once();
    for_each_wait(0, sleep_in_the_kernel);
}

static void pass_unopposed(const struct wait_kind *kind)
{
    block(kind, &subject);
    kind->release(&subject);
    pass(kind, &subject);
}

Test(backend, uncontended_calls_do_not_even_start_the_kernel)
{
    for_each_wait(OWN_HOLD, pass_unopposed);
    cr_assert_eq(process->ring.shared, NULL);
}

static void *join_the_crowd(void *arg)
{
    await_go(arg);
    return NULL;
}

static pthread_t crowd[CAPOS_RESIDENT_SLEEPERS];
static int crowd_size;

/* A thread on its way may first park for the lot's bucket, and a count that races with it can find
 * it there and its waker somewhere else. The token keeps new waiters out during the count. */
static bool whole_crowd_is_parked(void)
{
    struct capos_cpu cpu = {0};
    capos_token_acquire(&cpu, process->space_token);
    uint32_t parked = parked_in_kernel();
    capos_token_release(&cpu, process->space_token);
    return parked == (uint32_t)crowd_size;
}

static void gather(int threads)
{
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, 128 << 10);
    for (; crowd_size < threads; crowd_size++)
        REQUIRE_EQ(pthread_create(&crowd[crowd_size], &attributes, join_the_crowd, NULL), 0);
    pthread_attr_destroy(&attributes);
    AWAIT(whole_crowd_is_parked());
}

static void disperse(void)
{
    REQUIRE_EQ(PEEK(finished), 0);
    park_event_notify(&go);
    note_wait("for the crowd to finish");
    for (int i = 0; i < crowd_size; i++)
        REQUIRE_EQ(pthread_join(crowd[i], NULL), 0);
    require_balanced_ledger();
}

/* ThreadSanitizer takes milliseconds over each thread, so it gets fewer. */
Test(backend, a_thousand_threads_park_at_once_each_with_a_credit)
{
    sleep_once();
    gather(SANITIZE_THREAD ? 100 : 1000);
    capos_lock(&process->ring.lock);
    cr_assert_eq(process->ring.credits, (uint32_t)crowd_size);
    capos_unlock(&process->ring.lock);
    disperse();
}

static void sleep_past_the_limit(const struct wait_kind *kind)
{
    struct attempt timed = {kind, &subject, .timed = true, .deadline = SOON};
    struct attempt interrupted = {kind, &subject, .timed = true, .deadline = PARK_FOREVER,
                                  .flags = PARK_INTERRUPTIBLE};
    struct attempt woken = {kind, &subject, .timed = false};
    block(kind, &subject);
    join(SPAWN(make_attempt, &timed));
    REQUIRE_EQ(timed.status, PARK_TIMEOUT);
    start_attempt(&interrupted, make_attempt);
    signal_and_join(interrupted.worker);
    REQUIRE_EQ(interrupted.status, PARK_INTR);
    start_attempt(&woken, make_attempt);
    AWAIT(is_asleep(woken.worker));
    REQUIRE_EQ(parked_in_kernel(), crowd_size);
    finish_attempt(&woken);
}

/* A sanitizer makes threads dear, so there the test itself borrows the kernel's. */
Test(backend, past_the_thread_limit_waits_still_wake_time_out_and_are_interrupted)
{
    sleep_once();
    catch_signals(SA_RESTART);
    gather(SANITIZE_THREAD || SANITIZE_ADDRESS ? 20 : CAPOS_RESIDENT_SLEEPERS);
    int borrowed = 0;
    while (capos_resident_borrow(true))
        borrowed++;
    cr_assert_eq(crowd_size + borrowed, CAPOS_RESIDENT_SLEEPERS);
    for_each_wait(TIMED, sleep_past_the_limit);
    disperse();
}

static void notify_go(UNUSED void *arg)
{
    park_event_notify(&go);
}

Test(backend, a_wake_that_finds_no_thread_to_borrow_waits_for_one)
{
    sleep_once();
    gather(1);
    struct capos_hosted_thread *last = NULL;
    for (struct capos_hosted_thread *next; (next = capos_resident_borrow(false));)
        last = next;
    struct worker *waker = SPAWN(notify_go, NULL);
    AWAIT(is_asleep(waker) && park_event_is_set(&go));
    cr_assert(last && parked_in_kernel() == 1);
    capos_resident_return(last);
    join(waker);
    AWAIT(PEEK(finished) == 1);
    cr_assert_eq(pthread_join(crowd[0], NULL), 0);
}

static atomic_bool in_handler;
static atomic_bool may_return;

static void stay_in_handler(UNUSED int signal)
{
    POKE(in_handler, true);
    AWAIT(PEEK(may_return));
}

Test(backend, a_handler_that_blocks_a_sleeping_thread_holds_up_no_sleep_or_wake)
{
    sleep_once();
    cr_assert_eq(sigaction(SIGUSR1, &(struct sigaction){.sa_handler = stay_in_handler}, NULL), 0);
    /* The lowest free kernel thread is lent, so the worker gets the one that has just slept. */
    const int32_t *permit = &capos_hosted_thread_of(process->threads[0].thread)->permit;
    struct worker *worker = SPAWN(await_go, NULL);
    AWAIT(__atomic_load_n(permit, __ATOMIC_RELAXED) == CAPOS_ASLEEP);
    AWAIT(PEEK(in_handler) || !signal_unless_finished(worker));

    park_event_notify(&go);
    cr_assert_eq(parked_in_kernel(), 0);
    sleep_in_the_kernel(wait_named("mutex"));
    POKE(may_return, true);
    join(worker);
}

static pthread_key_t key;

/* It comes back for every round of destructors but the last, which a sanitizer keeps for itself. */
static void sleep_in_destructor(void *rounds)
{
    static park_event never;
    for (uint32_t before = submitted(); submitted() == before;)
        REQUIRE_EQ(park_event_wait_timed(&never, park_deadline_in(100 * US), 0), PARK_TIMEOUT);
    if ((uintptr_t)rounds > 1)
        pthread_setspecific(key, (void *)((uintptr_t)rounds - 1));
}

static void exit_with_destructors(UNUSED void *arg)
{
    pthread_setspecific(key, (void *)3);
}

Test(backend, threads_that_sleep_as_they_exit_leave_nothing_in_the_kernel)
{
    sleep_once();
    cr_assert_eq(pthread_key_create(&key, sleep_in_destructor), 0);
    for (int i = 0; i < 20; i++)
        join(SPAWN(exit_with_destructors, NULL));
    cr_assert(submitted() > 20 * 3);
    cr_assert_eq(process->thread_count, 1);
    require_balanced_ledger();
}

static void use_the_kernel_afresh(void)
{
    static park_event never;
    while (process->ring.lock.held)
        REQUIRE_EQ(park_event_wait_timed(&never, SOON, 0), PARK_TIMEOUT);
    REQUIRE_EQ(process->thread_count, 1);
    require_balanced_ledger();
    for (int i = 0; i < CAPOS_RESIDENT_SLEEPERS; i++)
        REQUIRE(capos_resident_borrow(true));
}

Test(backend, a_forked_child_inherits_no_sleeper_lock_or_token)
{
    struct capos_cpu cpu = {0};
    sleep_once();
    gather(4);
    capos_token_acquire(&cpu, process->space_token);
    capos_lock(&process->ring.lock);
    require_child_succeeds(use_the_kernel_afresh);
    capos_unlock(&process->ring.lock);
    capos_token_release(&cpu, process->space_token);
    disperse();
}

/* Under SCHED_FIFO, only a sleep lets a holder of lower priority run. */
Test(backend, a_thread_that_waits_for_a_kernel_lock_or_token_sleeps)
{
    struct capos_cpu cpu = {0};
    sleep_once();
    uint32_t before = submitted();
    capos_token_acquire(&cpu, process->space_token);
    capos_lock(&process->ring.lock);
    struct worker *worker = SPAWN(await_go, NULL);
    AWAIT(submitted() != before && is_asleep(worker));
    capos_unlock(&process->ring.lock);
    AWAIT(__atomic_load_n(&process->space_token->contentions, __ATOMIC_RELAXED) > 0 &&
          is_asleep(worker));
    cr_assert_eq(parked_in_kernel(), 0);
    capos_token_release(&cpu, process->space_token);
    park_event_notify(&go);
    join(worker);
}
