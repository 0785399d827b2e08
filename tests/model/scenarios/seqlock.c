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

/* A word and a byte, so that both ways of copying run. Each byte is the number of writes. */
enum {
    PAYLOAD_SIZE = sizeof(uintptr_t) + 1
};

static _Alignas(uintptr_t) uint8_t shared[PAYLOAD_SIZE];

static void finish_write(void)
{
    uint8_t next[PAYLOAD_SIZE];
    __builtin_memset(next, ++entries, sizeof next);
    park_seqlock_store(shared, next, PAYLOAD_SIZE);
    release();
}

static void write_once(void)
{
    acquire();
    finish_write();
}

static void read_once(void)
{
    uint8_t copy[PAYLOAD_SIZE];
    uint32_t ticket = park_seqlock_begin_read(&lock);
    park_seqlock_load(copy, shared, PAYLOAD_SIZE);
    bool consistent = park_seqlock_end_read(&lock, ticket);
    model_outcome(consistent ? "consistent" : "retry");
    if (consistent)
        MODEL_ASSERT(copy[0] == copy[PAYLOAD_SIZE - 1] && copy[0] == ticket / PARK_SEQLOCK_STEP);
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
