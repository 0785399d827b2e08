/* A small bank that uses every primitive, and waits for one while it holds others.
 *
 * Lock order: tellers, books, accounts, journal, published. */
#include "all.h"
#include "guard.h"

#include <park/park.h>

enum {
    ACCOUNTS = 4,
    OPENING_BALANCE = 1000,
    TELLERS = 3
};

struct bank {
    park_once opened;
    park_sem tellers;
    park_rwmutex books; /* read to move money, write to audit */
    park_mutex accounts[ACCOUNTS];
    unsigned balances[ACCOUNTS];
    park_recursive_mutex journal;
    struct guard entries;
    park_seqlock published;
    unsigned statement[2]; /* the number of entries, twice */

    park_mutex door;
    park_cond emptied;
    unsigned gone_home; /* under `door` */
    park_notification last_out;
    park_event closed;
    park_barrier farewell;
    unsigned final_entries; /* published by `closed` */
};

static int open_bank(void *arg)
{
    struct bank *bank = arg;
    for (unsigned i = 0; i < ACCOUNTS; i++)
        bank->balances[i] += OPENING_BALANCE;
    for (unsigned i = 0; i < TELLERS; i++)
        park_sem_post(&bank->tellers);
    return 0;
}

static void publish(struct bank *bank, struct worker *worker)
{
    BLOCKING(worker, park_recursive_mutex_lock, &bank->journal);
    unsigned statement[2] = {bank->entries.visits, bank->entries.visits};
    BLOCKING(worker, park_seqlock_lock_write, &bank->published);
    park_seqlock_store(bank->statement, statement, sizeof statement);
    park_seqlock_unlock_write(&bank->published);
    park_recursive_mutex_unlock(&bank->journal);
}

static void record(struct bank *bank, struct worker *worker)
{
    BLOCKING(worker, park_recursive_mutex_lock, &bank->journal);
    guard_visit(&bank->entries, worker);
    publish(bank, worker);
    park_recursive_mutex_unlock(&bank->journal);
}

static void transfer(struct bank *bank, struct worker *worker)
{
    unsigned from = worker_random(worker, ACCOUNTS);
    unsigned to = worker_random(worker, ACCOUNTS);
    park_critical_section section;
    if (!TIMED(worker, park_rwmutex_rlock_timed, &bank->books))
        return;
    BLOCKING(worker, park_critical_section_begin2, &section, &bank->accounts[from],
             &bank->accounts[to]);
    unsigned amount = worker_random(worker, bank->balances[from] + 1);
    bank->balances[from] -= amount;
    record(bank, worker);
    bank->balances[to] += amount;
    park_critical_section_end(&section);
    park_rwmutex_runlock(&bank->books);
    worker_count(worker);
}

static void count_money(const struct bank *bank, struct worker *worker)
{
    u64 total = 0;
    for (unsigned i = 0; i < ACCOUNTS; i++)
        total += bank->balances[i];
    worker_expect(worker, "the sum of the balances", total, (u64)ACCOUNTS * OPENING_BALANCE);
}

static void audit(struct bank *bank, struct worker *worker)
{
    if (!TIMED(worker, park_rwmutex_lock_timed, &bank->books))
        return;
    worker_pause(worker);
    count_money(bank, worker);
    park_rwmutex_unlock(&bank->books);
    worker_count(worker);
}

static unsigned read_statement(struct bank *bank, struct worker *worker)
{
    unsigned statement[2];
    uint32_t ticket;
    do {
        ticket = park_seqlock_begin_read(&bank->published);
        park_seqlock_load(statement, bank->statement, sizeof statement);
    } while (!park_seqlock_end_read(&bank->published, ticket));
    if (statement[0] != statement[1])
        worker_fail(worker, "torn read: statements %u and %u", statement[0], statement[1]);
    return statement[0];
}

static void await_empty_bank(struct bank *bank, struct worker *worker)
{
    uint64_t bits;
    if (worker->round->variant % 2 == 0) {
        while (!TIMED(worker, park_notification_wait_timed, &bank->last_out, &bits)) {
        }
        return;
    }
    BLOCKING(worker, park_mutex_lock, &bank->door);
    while (bank->gone_home < worker->round->threads)
        TIMED(worker, park_cond_wait_timed, &bank->emptied, &bank->door);
    park_mutex_unlock(&bank->door);
}

static void go_home(struct bank *bank, struct worker *worker)
{
    BLOCKING(worker, park_mutex_lock, &bank->door);
    bool last = ++bank->gone_home == worker->round->threads;
    park_mutex_unlock(&bank->door);
    if (last) {
        park_cond_signal(&bank->emptied);
        park_notification_signal(&bank->last_out, 1);
    }
    if (worker_leads(worker, 0)) {
        await_empty_bank(bank, worker);
        bank->final_entries = bank->entries.visits;
        park_event_notify(&bank->closed);
    }
    while (!TIMED(worker, park_event_wait_timed, &bank->closed)) {
    }
    worker_expect(worker, "the last statement", read_statement(bank, worker), bank->final_entries);
    BLOCKING(worker, park_barrier_wait, &bank->farewell);
}

static void prepare(void *state, const struct round *round)
{
    struct bank *bank = state;
    park_barrier_init(&bank->farewell, round->threads);
}

static void work(void *state, struct worker *worker)
{
    struct bank *bank = state;
    while (worker_competes(worker)) {
        BLOCKING(worker, park_once_call, &bank->opened, open_bank, bank);
        read_statement(bank, worker);
        if (!TIMED(worker, park_sem_wait_timed, &bank->tellers))
            continue;
        if (worker_one_in(worker, 6))
            audit(bank, worker);
        else
            transfer(bank, worker);
        park_sem_post(&bank->tellers);
    }
    go_home(bank, worker);
}

static void check(void *state, struct worker *worker)
{
    struct bank *bank = state;
    count_money(bank, worker);
    guard_check(&bank->entries, 1, worker);
    for (unsigned i = 0; i < ACCOUNTS; i++)
        worker_expect(worker, "an account's mutex at rest", bank->accounts[i].state, 0);
    worker_expect(worker, "the semaphore's state at rest", bank->tellers.state, TELLERS);
    /* The shift drops the bias. */
    worker_expect(worker, "the rwmutex's state at rest, doubled", bank->books.state << 1, 0);
    worker_expect(worker, "the recursive mutex at rest", bank->journal.mutex.state, 0);
    worker_expect(worker, "the seqlock's state at rest", bank->published.state,
                  (u64)bank->entries.visits * PARK_SEQLOCK_STEP);
    worker_expect(worker, "the door's mutex at rest", bank->door.state, 0);
    worker_expect(worker, "the condition's state at rest", bank->emptied.has_parked, 0);
}

const struct scenario mix_scenario = {
    .name = "mix",
    .summary = "a bank that uses every primitive, one inside another",
    .state_size = sizeof(struct bank),
    .competitive = true,
    .prepare = prepare,
    .work = work,
    .check = check,
};
