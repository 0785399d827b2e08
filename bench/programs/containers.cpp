// containers MODE THREADS OPERATIONS: standard containers under standard locks. It prints a sum
// that does not depend on the order of the operations, and that a lost update changes.
#include <condition_variable>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <deque>
#include <mutex>
#include <shared_mutex>
#include <thread>
#include <unordered_map>
#include <vector>

namespace
{

constexpr uint64_t KEYS = 4096;
constexpr uint64_t WRITE_ONE_IN = 20;
constexpr size_t QUEUE_CAPACITY = 64;

uint64_t next_random(uint64_t &state)
{
    state = state * 6364136223846793005U + 1442695040888963407U;
    return state >> 32;
}

template <typename Body> void run_threads(uint64_t count, Body body)
{
    std::vector<std::thread> threads;
    threads.reserve(count);
    for (uint64_t i = 0; i < count; i++)
        threads.emplace_back(body, i);
    for (auto &thread : threads)
        thread.join();
}

// A writer changes both halves of an entry, and a reader checks that they agree.
template <typename Mutex, typename ReadLock> uint64_t use_map(uint64_t threads, uint64_t operations)
{
    Mutex mutex;
    std::unordered_map<uint64_t, std::pair<uint64_t, uint64_t>> map;
    run_threads(threads, [&](uint64_t state) {
        for (uint64_t i = 0; i < operations; i++) {
            uint64_t key = next_random(state) % KEYS;
            if (next_random(state) % WRITE_ONE_IN == 0) {
                std::lock_guard lock(mutex);
                map[key].first += i;
                map[key].second += i;
                continue;
            }
            ReadLock lock(mutex);
            auto found = map.find(key);
            if (found != map.end() && found->second.first != found->second.second)
                std::abort();
        }
    });
    uint64_t sum = 0;
    for (const auto &[key, entry] : map)
        sum += key * entry.first;
    return sum;
}

// Even threads produce and odd ones consume.
uint64_t use_queue(uint64_t threads, uint64_t operations)
{
    std::mutex mutex;
    std::condition_variable filled;
    std::condition_variable drained;
    std::deque<uint64_t> queue;
    uint64_t sum = 0;
    run_threads(threads / 2 * 2, [&](uint64_t state) {
        bool produces = state % 2 == 0;
        for (uint64_t i = 0; i < operations; i++) {
            std::unique_lock lock(mutex);
            if (produces) {
                drained.wait(lock, [&] { return queue.size() < QUEUE_CAPACITY; });
                queue.push_back(next_random(state));
            } else {
                filled.wait(lock, [&] { return !queue.empty(); });
                sum += queue.front();
                queue.pop_front();
            }
            lock.unlock();
            (produces ? filled : drained).notify_one();
        }
    });
    return sum;
}

} // namespace

int main(int argc, char **argv)
{
    const struct {
        const char *name;
        uint64_t (*run)(uint64_t threads, uint64_t operations);
    } modes[] = {
        {"mutex", use_map<std::mutex, std::lock_guard<std::mutex>>},
        {"shared_mutex", use_map<std::shared_mutex, std::shared_lock<std::shared_mutex>>},
        {"queue", use_queue},
    };
    for (const auto &mode : modes) {
        if (argc == 4 && std::strcmp(argv[1], mode.name) == 0) {
            uint64_t sum =
                mode.run(std::strtoull(argv[2], nullptr, 10), std::strtoull(argv[3], nullptr, 10));
            std::printf("%llx\n", static_cast<unsigned long long>(sum));
            return 0;
        }
    }
    std::fputs("usage: containers mutex|shared_mutex|queue THREADS OPERATIONS\n", stderr);
    return 2;
}
