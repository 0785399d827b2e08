/* Rust's parking_lot. Its fast paths inline only into Rust, so every timed loop is replaced by its
 * twin in parking_lot/loops.rs, and the types here only reserve the room for Rust's. */
#include "workloads.h"

extern "C" {
void rust_mutex_init(void *mutex);
void rust_rwlock_init(void *lock);
void rust_cond_init(void *cond);
void rust_mutex_lock(void *mutex);
void rust_mutex_unlock(void *mutex);
void rust_cond_wait(void *cond, void *mutex);
void rust_cond_signal(void *cond);
void rust_cond_broadcast(void *cond);
void rust_empty_loop(void *counter, Worker *worker);
void rust_section_loop(void *counter, Worker *worker);
void rust_padded_loop(void *counters, uint32_t count, Worker *worker);
void rust_dense_loop(void *cells, uint32_t count, Worker *worker);
void rust_read_write_loop(void *pair, Worker *worker);
void rust_ping_pong_loop(void *channel, Worker *worker);
void rust_producer_loop(void *channel, Worker *worker);
void rust_consumer_loop(void *channel, Worker *worker);
void rust_submitter_loop(void *channel, Worker *worker);
void rust_pool_loop(void *channel, Worker *worker);
void rust_map_loop(void *buckets, const uint32_t *keys, Worker *worker);
}

namespace
{

template <class Word, void (*Init)(void *)> struct Room {
    Word word = 0;

    Room()
    {
        Init(&word);
    }
};

struct Rust {
    /* These calls serve only threads that lock rarely, and the open-loop workloads. */
    struct Mutex : Room<uint8_t, rust_mutex_init> {
        void lock()
        {
            rust_mutex_lock(&word);
        }

        void unlock()
        {
            rust_mutex_unlock(&word);
        }
    };

    using RwLock = Room<uintptr_t, rust_rwlock_init>;

    struct Cond : Room<uintptr_t, rust_cond_init> {
        void wait(Mutex &mutex)
        {
            rust_cond_wait(&word, &mutex.word);
        }

        void signal()
        {
            rust_cond_signal(&word);
        }

        void broadcast()
        {
            rust_cond_broadcast(&word);
        }
    };
};

} // namespace

/* NOLINTBEGIN(bugprone-macro-parentheses): a template's name takes none. */
#define LOOP_IN_RUST(name, Shared)                              \
    template <> void name(Shared<Rust> &shared, Worker &worker) \
    {                                                           \
        rust_##name(&shared, &worker);                          \
    }
/* NOLINTEND(bugprone-macro-parentheses) */

LOOP_IN_RUST(empty_loop, Counter)
LOOP_IN_RUST(section_loop, Counter)
LOOP_IN_RUST(read_write_loop, Pair)
LOOP_IN_RUST(ping_pong_loop, Channel)
LOOP_IN_RUST(producer_loop, Channel)
LOOP_IN_RUST(consumer_loop, Channel)
LOOP_IN_RUST(submitter_loop, Channel)
LOOP_IN_RUST(pool_loop, Channel)

template <> void scatter_loop(Counter<Rust> *slots, uint32_t count, Worker &worker)
{
    rust_padded_loop(slots, count, &worker);
}

template <> void scatter_loop(Cell<Rust> *slots, uint32_t count, Worker &worker)
{
    rust_dense_loop(slots, count, &worker);
}

template <> void map_loop(Bucket<Rust> *buckets, const uint32_t *keys, Worker &worker)
{
    rust_map_loop(buckets, keys, &worker);
}

Library parking_lot_library()
{
    Library library{PARKING_LOT_VERSION, {}};
    add_mutex_workloads<Rust>(library.workloads);
    add_read_write_workloads<Rust>(library.workloads);
    add_condition_workloads<Rust>(library.workloads);
    return library;
}
