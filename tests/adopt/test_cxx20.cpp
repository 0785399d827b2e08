/* park::cond with a std::stop_token. */
#include <park/park.hpp>

#include <criterion/criterion.h>

#include <thread>

using namespace std::chrono_literals;
using std::chrono::system_clock;

extern "C" void harness_start(void);

TestSuite(cxx20, .init = harness_start);

namespace
{

park::cond changed;
bool ready;

bool is_ready()
{
    return ready;
}

/* Each form of the wait, ended once by its condition and once by the destructor of its thread. */
template <class Mutex> void expect_both_endings()
{
    for (int round = 0; round < 6; round++) {
        Mutex lock;
        const bool signalled = round % 2 != 0;
        const uint64_t parks = park_stat(PARK_STAT_PARKS);
        bool result = !signalled;
        ready = false;
        {
            std::jthread waiter([&](const std::stop_token &token) {
                std::unique_lock held(lock);
                result = round < 2 ? changed.wait(held, token, is_ready)
                         : round < 4
                             ? changed.wait_for(held, token, 1h, is_ready)
                             : changed.wait_until(held, token, system_clock::now() + 1h, is_ready);
            });
            while (park_stat(PARK_STAT_PARKS) < parks + 2)
                std::this_thread::yield();
            if (signalled) {
                std::unique_lock held(lock);
                ready = true;
                held.unlock();
                changed.notify_one();
                waiter.join();
            }
        }
        cr_assert_eq(result, signalled);
    }
}

} // namespace

Test(cxx20, a_wait_ends_with_its_condition_or_a_stop)
{
    expect_both_endings<park::mutex>();
    expect_both_endings<std::mutex>();
}

Test(cxx20, after_a_stop_or_a_timeout_the_condition_decides)
{
    park::mutex lock;
    park_stop own = PARK_STOP_INIT;
    std::stop_source source;
    const std::unique_lock held(lock);
    park_stop_use(&own);
    cr_assert(!changed.wait_for(lock, source.get_token(), 1ms, is_ready));
    cr_assert(!changed.wait_until(lock, std::stop_token(), system_clock::now() + 1ms, is_ready));
    source.request_stop();
    cr_assert(!changed.wait(lock, source.get_token(), is_ready));
    ready = true;
    cr_assert(changed.wait(lock, source.get_token(), is_ready));
    cr_assert(park_stop_use(nullptr) == &own && !park_stop_is_requested(&own));
}
