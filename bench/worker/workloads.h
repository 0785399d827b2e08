/* The workloads: each sets up its data, runs a team on it, and checks the result exactly. */
#ifndef BENCH_WORKLOADS_H
#define BENCH_WORKLOADS_H

#include "loops.h"
#include "map_support.h"
#include "peer.h"
#include "service.h"

#include <algorithm>
#include <thread>

template <class Peer> void run_mutex(const Options &options)
{
    Counter<Peer> counter;
    auto body = [&](Worker &worker) {
        if (options.inside == 0 && options.outside == 0)
            empty_loop(counter, worker);
        else
            section_loop(counter, worker);
    };
    auto stall = [&] {
        if (options.stall_us == 0)
            return;
        Guard<Counter<Peer>> guard(counter.mutex);
        sleep_ns(int64_t{options.stall_us} * 1000);
    };
    Totals totals = run_team(options, {options.threads, 0, body, stall});
    expect_equal("the counter", counter.count, totals.ops);
}

template <class Slot> void run_scatter(const Options &options)
{
    std::vector<Slot> slots(options.locks);
    auto body = [&](Worker &worker) { scatter_loop(slots.data(), options.locks, worker); };
    Totals totals = run_team(options, {options.threads, 0, body});
    uint64_t sum = 0;
    for (const Slot &slot : slots)
        sum += slot.count;
    expect_equal("the sum of the counters", sum, totals.ops);
}

/* Greedy threads relock at once. One more asks for the lock now and then, and times its waits. */
template <class Peer> void run_polite(const Options &options)
{
    constexpr int64_t pause_ns = 200000;
    Counter<Peer> counter;
    int64_t worst_ns = 0;
    auto body = [&](Worker &worker) {
        if (worker.index < options.threads)
            return section_loop(counter, worker);
        for (Phase phase = WARMING; phase != STOPPING; count_op(worker)) {
            sleep_ns(pause_ns);
            int64_t start = now_ns();
            Guard<Counter<Peer>> guard(counter.mutex);
            int64_t waited = now_ns() - start;
            counter.count++;
            phase = *worker.phase;
            if (phase != WARMING)
                worst_ns = std::max(worst_ns, waited);
        }
    };
    Totals totals = run_team(options, {options.threads, 1, body});
    expect_equal("the counter", counter.count, totals.ops);
    report("worst_wait_seconds", static_cast<double>(worst_ns) / 1e9);
}

/* One thread waits for the whole window. Its CPU time includes the spinning at the start. */
template <class Peer> void run_long_wait(const Options &options)
{
    Counter<Peer> counter;
    std::atomic<bool> arrived{false};
    std::unique_lock<typename Peer::Mutex> held(counter.mutex);
    std::thread waiter([&] {
        int64_t start = now_ns();
        arrived = true;
        int64_t cpu_start = thread_cpu_ns();
        Guard<Counter<Peer>> guard(counter.mutex);
        report("cpu_seconds", static_cast<double>(thread_cpu_ns() - cpu_start) / 1e9);
        report("seconds", static_cast<double>(now_ns() - start) / 1e9);
        report("ops", 1);
        expect_equal("the count that the waiter found", counter.count, 1);
    });
    while (!arrived)
        std::this_thread::yield();
    sleep_ns(int64_t{options.window_us} * 1000);
    counter.count++;
    held.unlock();
    waiter.join();
}

template <class Peer> void run_map(const Options &options)
{
    std::vector<uint32_t> keys = skewed_keys();
    uint64_t allocated_before = allocated_bytes();
    std::vector<Bucket<Peer>> buckets(BUCKETS);
    /* A full map, so that its size does not depend on how far a peer gets. */
    Worker filler;
    for (uint32_t key : keys)
        update_chain(&buckets[key % BUCKETS].head, key, false, filler);

    auto body = [&](Worker &worker) { map_loop(buckets.data(), keys.data(), worker); };
    Totals totals = run_team(options, {options.threads, 0, body});
    report_memory(allocated_before);

    uint64_t hits = 0;
    for (Bucket<Peer> &bucket : buckets) {
        while (Node *node = bucket.head) {
            hits += node->hits;
            bucket.head = node->next;
            std::free(node);
        }
    }
    expect_equal("the hits in the map", hits, filler.added + totals.added - totals.removed);
}

template <class Peer> void run_read_write(const Options &options)
{
    Pair<Peer> pair;
    auto body = [&](Worker &worker) { read_write_loop(pair, worker); };
    Totals totals = run_team(options, {options.threads, 0, body});
    expect_equal("the number of torn reads", totals.errors, 0);
    expect_equal("the number of writes", pair.first, static_cast<uint32_t>(totals.writes));
    if (totals.added != 0)
        report("slot_share",
               static_cast<double>(totals.removed) / static_cast<double>(totals.added));
}

template <class Peer> void run_ping_pong(const Options &options)
{
    Channel<Peer> channel;
    channel.producers = 1;
    auto body = [&](Worker &worker) { ping_pong_loop(channel, worker); };
    Totals totals = run_team(options, {2, 0, body});
    expect_equal("the number of turns", channel.tail, totals.ops);
}

template <class Peer> using ChannelLoop = void (*)(Channel<Peer> &, Worker &);

template <class Peer>
void run_channel(const Options &options, uint32_t producers, ChannelLoop<Peer> produce,
                 ChannelLoop<Peer> consume)
{
    Channel<Peer> channel;
    channel.producers = producers;
    auto body = [&](Worker &worker) {
        (worker.index < options.threads ? consume : produce)(channel, worker);
    };
    Totals totals = run_team(options, {options.threads, producers, body});
    expect_equal("the number of items taken", totals.ops, totals.writes);
    expect_equal("the sum of the items taken", totals.removed, totals.added);
}

/* `threads` producers, and as many consumers. */
template <class Peer> void run_queue(const Options &options)
{
    run_channel<Peer>(options, options.threads, producer_loop<Peer>, consumer_loop<Peer>);
}

template <class Peer> void run_pool(const Options &options)
{
    run_channel<Peer>(options, 1, submitter_loop<Peer>, pool_loop<Peer>);
}

template <class Peer> void run_semaphore(const Options &options)
{
    struct alignas(LINE) {
        uint64_t turns = 0;
        bool closed = false;
        typename Peer::Semaphore turn[2];
    } table;
    table.turn[0].post();
    auto body = [&](Worker &worker) {
        for (bool open = true; open; count_op(worker)) {
            table.turn[worker.index].wait();
            if (table.turns++ % 2 != worker.index)
                worker.errors++;
            open = !table.closed;
            table.closed = stopping(worker.phase);
            table.turn[1 - worker.index].post();
        }
    };
    Totals totals = run_team(options, {2, 0, body});
    expect_equal("the number of turns out of order", totals.errors, 0);
    expect_equal("the number of turns", table.turns, totals.ops);
}

/* An operation is one round of all the threads. */
template <class Peer> void run_barrier(const Options &options)
{
    /* Two stamps, since a thread can be one round ahead of the neighbour that reads them. */
    struct alignas(LINE) Stamps {
        uint64_t round[2] = {};
    };
    std::vector<Stamps> stamps(options.threads);
    alignas(LINE) typename Peer::Barrier barrier(options.threads);
    alignas(LINE) std::atomic<uint64_t> last_round{0};
    auto body = [&](Worker &worker) {
        const Stamps &neighbour = stamps[(worker.index + 1) % options.threads];
        uint64_t round = 0;
        do {
            round++;
            stamps[worker.index].round[round % 2] = round;
            if (worker.index == 0 && stopping(worker.phase))
                last_round = round;
            if (barrier.wait())
                worker.writes++;
            if (neighbour.round[round % 2] != round)
                worker.errors++;
            count_op(worker);
        } while (last_round != round);
    };
    Totals totals = run_team(options, {1, options.threads - 1, body});
    expect_equal("the number of early departures", totals.errors, 0);
    expect_equal("the number of leaders", totals.writes, last_round);
}

template <class Peer> void add_mutex_workloads(Workloads &workloads)
{
    workloads["mutex"] = run_mutex<Peer>;
    workloads["padded-locks"] = run_scatter<Counter<Peer>>;
    workloads["dense-locks"] = run_scatter<Cell<Peer>>;
    workloads["polite"] = run_polite<Peer>;
    workloads["long-wait"] = run_long_wait<Peer>;
    workloads["hash-map"] = run_map<Peer>;
    add_mutex_services(workloads, MonitorOf<typename Peer::Mutex, NoCond>::make);
}

template <class Peer> void add_read_write_workloads(Workloads &workloads)
{
    workloads["rwlock"] = run_read_write<Peer>;
}

template <class Peer> void add_condition_workloads(Workloads &workloads)
{
    workloads["ping-pong"] = run_ping_pong<Peer>;
    workloads["queue"] = run_queue<Peer>;
    workloads["pool"] = run_pool<Peer>;
    add_condition_services(workloads, MonitorOf<typename Peer::Mutex, typename Peer::Cond>::make);
}

template <class Peer> void add_semaphore_and_barrier_workloads(Workloads &workloads)
{
    workloads["semaphore"] = run_semaphore<Peer>;
    workloads["barrier"] = run_barrier<Peer>;
}

#endif
