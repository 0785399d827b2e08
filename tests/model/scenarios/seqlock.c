#include "exclusion.h"

static park_seqlock lock;

static void acquire(void)
{
    park_seqlock_lock_write(&lock);
}

static void release(void)
{
    park_seqlock_unlock_write(&lock);
}

static void free_lock(void)
{
    model_free(&lock, sizeof lock);
}

EXCLUSION_SCENARIOS(seqlock);

/* A word and a byte, so that both ways of copying run. The two are always equal. */
struct payload {
    uintptr_t word;
    uint8_t byte;
};

#define PAYLOAD_SIZE (offsetof(struct payload, byte) + 1)

static struct payload shared;

static void finish_write(void)
{
    entries++;
    struct payload next = {(uintptr_t)entries, (uint8_t)entries};
    park_seqlock_store(&shared, &next, PAYLOAD_SIZE);
    release();
}

static void write_once(void)
{
    acquire();
    finish_write();
}

static void read_once(void)
{
    struct payload copy;
    uint32_t ticket = park_seqlock_begin_read(&lock);
    park_seqlock_load(&copy, &shared, PAYLOAD_SIZE);
    bool consistent = park_seqlock_end_read(&lock, ticket);
    model_outcome(consistent ? "consistent" : "retry");
    if (consistent)
        MODEL_ASSERT(copy.word == copy.byte && copy.word == ticket / PARK_SEQLOCK_STEP);
}

MODEL_SCENARIO(seqlock_read_is_never_torn, .threads = {write_once, read_once},
               .bound = MODEL_EXHAUSTIVE, .outcomes = "consistent retry");

MODEL_SCENARIO(seqlock_read_is_not_torn_by_two_writers,
               .threads = {write_once, write_once, read_once}, .bound = 3,
               .outcomes = "consistent retry");

static void finish_write_to_sleepers(void)
{
    model_await_quiet();
    finish_write();
}

MODEL_SCENARIO(seqlock_wakes_readers_and_writers, .setup = acquire,
               .threads = {finish_write_to_sleepers, read_once, write_once, read_once}, .bound = 1,
               .outcomes = "consistent retry");

static void abandon(void)
{
    acquire();
    MODEL_ASSERT(entries <= 1);
    park_seqlock_abandon_write(&lock);
}

MODEL_SCENARIO(seqlock_abandoned_write_strands_nobody, .threads = {abandon, write_once, read_once},
               .bound = 3, .outcomes = "consistent retry");
