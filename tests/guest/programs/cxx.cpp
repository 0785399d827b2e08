/* The parts of C++ that the manual promises. It is linked with greeting.c. */
#include <park/park.hpp>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstdio>
#include <future>
#include <map>
#include <shared_mutex>
#include <stdexcept>
#include <string>
#include <thread>
#include <unordered_map>
#include <vector>

extern "C" const char *greeting(void);

namespace
{

std::atomic<int> ended;

struct Farewell {
    ~Farewell()
    {
        std::printf("%d thread_local objects ended\n", ended.load());
    }
} farewell;

struct Local {
    ~Local()
    {
        ended++;
    }
};

park::mutex lock;
std::shared_mutex table_lock;
std::map<std::string, int> counts;
std::unordered_map<int, std::unique_ptr<double>> roots;

void work(int number)
{
    thread_local Local local;
    static const std::string word = greeting();
    {
        std::lock_guard<park::mutex> guard(lock);
        counts[word + std::to_string(number % 2)]++;
    }
    std::unique_lock<std::shared_mutex> guard(table_lock);
    roots[number] = std::make_unique<double>(std::sqrt(number * number));
}

} // namespace

int main()
{
    std::vector<std::thread> threads(4);
    for (int i = 0; i < 4; i++)
        threads[i] = std::thread(work, i);
    std::for_each(threads.begin(), threads.end(), [](std::thread &thread) { thread.join(); });
    for (const auto &[word, count] : counts)
        std::printf("%s: %d\n", word.c_str(), count);

    std::mutex mutex;
    std::unique_lock<std::mutex> held(mutex);
    std::condition_variable().wait_for(held, std::chrono::milliseconds(1), [] { return false; });
    try {
        std::printf("%g\n", *roots.at(3));
        std::async(std::launch::async, [] { return *roots.at(4); }).get();
    } catch (const std::out_of_range &) {
        std::puts("caught");
    }
}
