/* The timed loops. Each is compiled once for each peer, with that peer's fast paths inlined as far
 * as its headers allow. parking_lot/loops.rs has the same loops, statement for statement. */
#ifndef BENCH_LOOPS_H
#define BENCH_LOOPS_H

#include "layout.h"
#include "work.h"

#include <cstdlib>
#include <mutex>
#include <shared_mutex>

/* Some peers pass a token from the lock to the unlock, which their lock_guard keeps. */
template <class Guarded> using Guard = std::lock_guard<decltype(Guarded::mutex)>;

/* A number below `bound`, from the high bits of a linear congruential generator. */
ALWAYS_INLINE uint32_t random_below(uint64_t &state, uint32_t bound)
{
    state = state * 6364136223846793005U + 1442695040888963407U;
    return static_cast<uint32_t>(((state >> 32) * bound) >> 32);
}

template <class Step> ALWAYS_INLINE void repeat(Worker &worker, Step step)
{
    const std::atomic<Phase> *phase = worker.phase;
    uint64_t ops = 0;
    do {
        step();
        worker.ops.store(++ops, std::memory_order_relaxed);
    } while (!stopping(phase));
}

template <class Peer> void empty_loop(Counter<Peer> &counter, Worker &worker)
{
    repeat(worker, [&] {
        Guard<Counter<Peer>> guard(counter.mutex);
        counter.count++;
    });
}

template <class Peer> void section_loop(Counter<Peer> &counter, Worker &worker)
{
    uint64_t value = worker.seed;
    repeat(worker, [&] {
        {
            Guard<Counter<Peer>> guard(counter.mutex);
            /* The work stands between the read and the write, so any overlap loses a count. */
            uint64_t count = counter.count;
            value = bench_work(value + count, worker.inside);
            counter.count = count + 1;
        }
        value = bench_work(value, worker.outside);
    });
}

template <class Slot> void scatter_loop(Slot *slots, uint32_t count, Worker &worker)
{
    uint64_t random = worker.seed;
    repeat(worker, [&] {
        Slot &slot = slots[random_below(random, count)];
        Guard<Slot> guard(slot.mutex);
        slot.count++;
    });
}

/* Runs after one read in 50,000, for a peer that needs help to stay at its best. It may count
 * reads in `added`, and in `removed` those of them that had a slot of their own. */
template <class Peer> void tend_reader(Pair<Peer> & /*pair*/, Worker & /*worker*/)
{
}

template <class Peer> ALWAYS_INLINE bool is_torn(Pair<Peer> &pair)
{
    std::shared_lock<typename Peer::RwLock> guard(pair.lock);
    return pair.first != pair.second;
}

template <class Peer> void read_write_loop(Pair<Peer> &pair, Worker &worker)
{
    uint64_t random = worker.seed;
    uint32_t write_ppm = worker.write_ppm;
    repeat(worker, [&] {
        uint32_t draw = random_below(random, 1000000);
        if (draw < write_ppm) {
            pair.lock.lock();
            pair.first++;
            pair.second++;
            pair.lock.unlock();
            worker.writes++;
        } else {
            if (is_torn(pair))
                worker.errors++;
            if (draw >= 1000000 - 20)
                tend_reader(pair, worker);
        }
    });
}

template <class Mutex, class Cond>
ALWAYS_INLINE void unlock_and_signal(Mutex &mutex, Cond &cond, const Worker &worker)
{
    if (worker.signal_held) {
        cond.signal();
        mutex.unlock();
    } else {
        mutex.unlock();
        cond.signal();
    }
}

template <class Peer> void leave_channel(Channel<Peer> &channel)
{
    channel.mutex.lock();
    channel.producers--;
    channel.mutex.unlock();
    channel.filled.broadcast();
}

/* Threads 0 and 1 take turns to advance `tail`. The first to stop closes the channel. */
template <class Peer> void ping_pong_loop(Channel<Peer> &channel, Worker &worker)
{
    for (bool open = true; open;) {
        channel.mutex.lock();
        while (channel.tail % 2 != worker.index)
            channel.filled.wait(channel.mutex);
        channel.tail++;
        open = channel.producers != 0;
        if (stopping(worker.phase))
            channel.producers = 0;
        unlock_and_signal(channel.mutex, channel.filled, worker);
        count_op(worker);
    }
}

template <class Peer> void producer_loop(Channel<Peer> &channel, Worker &worker)
{
    uint64_t random = worker.seed;
    do {
        uint64_t item = random_below(random, UINT32_MAX);
        channel.mutex.lock();
        while (channel.tail - channel.head == CAPACITY)
            channel.drained.wait(channel.mutex);
        channel.items[channel.tail++ % CAPACITY] = item;
        unlock_and_signal(channel.mutex, channel.filled, worker);
        worker.writes++;
        worker.added += item;
    } while (!stopping(worker.phase));
    leave_channel(channel);
}

/* Called under the lock. Returns false once the channel is empty and closed. */
template <class Peer> ALWAYS_INLINE bool take_item(Channel<Peer> &channel, uint64_t &item)
{
    while (channel.head == channel.tail) {
        if (channel.producers == 0)
            return false;
        channel.filled.wait(channel.mutex);
    }
    item = channel.items[channel.head++ % CAPACITY];
    return true;
}

template <class Peer> void consumer_loop(Channel<Peer> &channel, Worker &worker)
{
    uint64_t item = 0;
    channel.mutex.lock();
    while (take_item(channel, item)) {
        unlock_and_signal(channel.mutex, channel.drained, worker);
        worker.removed += item;
        count_op(worker);
        channel.mutex.lock();
    }
    channel.mutex.unlock();
}

/* Submits a batch of tasks one by one, waits until all are done, and starts over. A task is its
 * number of steps, which is `outside` on average. */
template <class Peer> void submitter_loop(Channel<Peer> &channel, Worker &worker)
{
    uint64_t random = worker.seed;
    do {
        for (uint32_t i = 0; i < CAPACITY; i++) {
            uint64_t task = random_below(random, 2 * worker.outside + 1);
            channel.mutex.lock();
            channel.items[channel.tail++ % CAPACITY] = task;
            channel.unfinished++;
            unlock_and_signal(channel.mutex, channel.filled, worker);
            worker.writes++;
            worker.added += task;
        }
        channel.mutex.lock();
        while (channel.unfinished != 0)
            channel.drained.wait(channel.mutex);
        channel.mutex.unlock();
    } while (!stopping(worker.phase));
    leave_channel(channel);
}

template <class Peer> void pool_loop(Channel<Peer> &channel, Worker &worker)
{
    uint64_t value = worker.seed;
    uint64_t task = 0;
    channel.mutex.lock();
    while (take_item(channel, task)) {
        channel.mutex.unlock();
        value = bench_work(value, static_cast<uint32_t>(task));
        worker.removed += task;
        count_op(worker);
        channel.mutex.lock();
        if (--channel.unfinished == 0)
            channel.drained.signal();
    }
    channel.mutex.unlock();
}

/* Finds `key` and counts a hit on it, inserting it if it is absent; or erases it. */
ALWAYS_INLINE void update_chain(Node **link, uint64_t key, bool erase, Worker &worker)
{
    while (*link && (*link)->key != key)
        link = &(*link)->next;
    Node *node = *link;
    if (erase) {
        if (node) {
            *link = node->next;
            worker.removed += node->hits;
            std::free(node);
        }
        return;
    }
    if (!node) {
        node = static_cast<Node *>(std::malloc(sizeof(Node)));
        if (!node)
            std::abort();
        *node = Node{nullptr, key, 0, {}};
        *link = node;
    }
    node->hits++;
    worker.added++;
}

/* One operation in ten erases. `keys` holds KEY_DRAWS draws of already hashed keys. */
template <class Peer> void map_loop(Bucket<Peer> *buckets, const uint32_t *keys, Worker &worker)
{
    uint64_t random = worker.seed;
    uint64_t value = worker.seed;
    repeat(worker, [&] {
        uint32_t key = keys[random_below(random, KEY_DRAWS)];
        bool erase = random_below(random, 10) == 0;
        Bucket<Peer> &bucket = buckets[key % BUCKETS];
        {
            Guard<Bucket<Peer>> guard(bucket.mutex);
            update_chain(&bucket.head, key, erase, worker);
        }
        value = bench_work(value, worker.outside);
    });
}

#endif
