#include <park/park.hpp>

#include <criterion/criterion.h>

#include <array>
#include <atomic>
#include <functional>
#include <limits>
#include <shared_mutex>
#include <stdexcept>
#include <sys/mman.h>
#include <sys/wait.h>
#include <thread>
#include <unistd.h>
#include <vector>

using namespace std::chrono_literals;
using std::chrono::steady_clock;
using std::chrono::system_clock;

extern "C" void harness_start(void);

TestSuite(cxx, .init = harness_start);

namespace
{

template <class Type, class Native>
constexpr bool is_thin = sizeof(Type) == sizeof(Native) && std::is_trivially_destructible_v<Type> &&
                         !std::is_copy_constructible_v<Type> && !std::is_move_assignable_v<Type>;
static_assert(is_thin<park::mutex, park_mutex> && is_thin<park::raw_mutex, park_raw_mutex>);
static_assert(is_thin<park::recursive_mutex, park_recursive_mutex>);
static_assert(is_thin<park::rwmutex, park_rwmutex> && is_thin<park::cond, park_cond>);
static_assert(is_thin<park::event, park_event> && is_thin<park::once, park_once>);
static_assert(is_thin<park::sem, park_sem> && is_thin<park::barrier, park_barrier>);
static_assert(is_thin<park::notification, park_notification> && is_thin<park::group, park_group>);
static_assert(is_thin<park::interprocess_mutex, park_shared_mutex>);

struct everything {
    park::mutex mutex;
    park::recursive_mutex recursive;
    park::rwmutex rw;
    park::interprocess_mutex shared;
    park::cond cond;
    park::sem sem{3};
    park::barrier barrier{2};
    park::seqlock<int> seqlock{7};
};
/* test_gdb.py prints it. */
[[gnu::used]] constexpr everything ready_before_main{};

/* A quarter of the monotonic clock's speed, so one sleep is never enough. */
struct slow_clock {
    using duration = std::chrono::nanoseconds;
    using time_point = std::chrono::time_point<slow_clock>;
    static time_point now()
    {
        return time_point(duration(park_now() / 4));
    }
};

constexpr int THREADS = 4;
constexpr int ROUNDS = 2000;

void together(const std::function<void(int)> &body)
{
    park::barrier start(THREADS);
    std::vector<std::thread> threads(THREADS);
    for (int i = 0; i < THREADS; i++) {
        threads[i] = std::thread([&, i] {
            start.arrive_and_wait();
            body(i);
        });
    }
    for (std::thread &thread : threads)
        thread.join();
}

/* Runs `wait` on a thread, and `end_it` once that thread has parked or given up. */
bool outlasts(const std::function<bool()> &wait, const std::function<void()> &end_it)
{
    const uint64_t parks = park_stat(PARK_STAT_PARKS);
    std::atomic<bool> returned{false};
    bool succeeded = false;
    std::thread waiter([&] {
        succeeded = wait();
        returned = true;
    });
    while (park_stat(PARK_STAT_PARKS) == parks && !returned)
        std::this_thread::yield();
    end_it();
    waiter.join();
    return succeeded;
}

/* `attempt(time)` can never succeed. It runs on another thread than the one that holds the lock. */
template <class For, class Until> void expect_timeouts(For attempt_for, Until attempt_until)
{
    bool early = false;
    std::thread([&] {
        const auto steady = steady_clock::now() + 2ms;
        early = attempt_for(2ms) || steady_clock::now() < steady;
        const auto slow = slow_clock::now() + 1ms;
        early = early || attempt_until(slow) || slow_clock::now() < slow;
    }).join();
    cr_assert_not(early);
}

#define EXPECT_TIMEOUTS(prefix)                                          \
    expect_timeouts([&](auto time) { return bool(prefix##_for(time)); }, \
                    [&](auto time) { return bool(prefix##_until(time)); })

} // namespace

Test(cxx, scoped_lock_takes_every_kind_in_either_order)
{
    park::mutex a;
    park::raw_mutex b;
    park::recursive_mutex c;
    park::rwmutex d;
    int count = 0;
    together([&](int thread) {
        for (int round = 0; round < ROUNDS; round++) {
            if (thread % 2) {
                const std::scoped_lock held(a, b, c, d);
                count++;
            } else {
                const std::scoped_lock held(d, c, b, a);
                const std::lock_guard again(c);
                count++;
            }
        }
    });
    cr_assert_eq(count, THREADS * ROUNDS);
}

Test(cxx, shared_lock_admits_readers_and_no_writer)
{
    park::rwmutex rw;
    park::barrier all_inside(THREADS);
    std::atomic<int> writers{0};
    together([&](int) {
        const std::shared_lock held(rw);
        all_inside.arrive_and_wait();
        writers += int(std::unique_lock(rw, std::try_to_lock).owns_lock());
    });
    cr_assert_eq(writers, 0);

    rw.lock();
    cr_assert_not(std::shared_lock(rw, 1ms).owns_lock());
    rw.downgrade();
    const std::shared_lock adopted(rw, std::adopt_lock);
    cr_assert(std::shared_lock(rw, system_clock::now()).owns_lock());
}

Test(cxx, shared_mutex_passes_between_processes)
{
    void *page = mmap(nullptr, sizeof(park::interprocess_mutex), PROT_READ | PROT_WRITE,
                      MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    cr_assert(page != MAP_FAILED);
    park::interprocess_mutex &lock = *new (page) park::interprocess_mutex;
    std::unique_lock held(lock);
    const pid_t child = fork();
    if (child == 0)
        _exit(lock.try_lock_for(1min) ? 0 : 1);
    cr_assert(child > 0);
    const uint32_t has_waiters = 2;
    while (__atomic_load_n(&lock.native_handle()->state, __ATOMIC_RELAXED) != has_waiters)
        std::this_thread::yield();
    held.unlock();
    int status = -1;
    cr_assert(waitpid(child, &status, 0) == child && status == 0);
    cr_assert_not(lock.try_lock(), "the child still holds it");
}

Test(cxx, guards_hold_for_their_lifetime)
{
    park::mutex a;
    park::mutex b;
    park::rwmutex rw;
    {
        const park::guard held(a);
        const park::read_guard reading(rw);
        cr_assert(park_mutex_is_locked(a.native_handle()));
        cr_assert_eq(rw.native_handle()->state, PARK_RWMUTEX_READER);
    }
    {
        const park::critical_section outer(a);
        const park::critical_section inner(b, a);
        cr_assert(park_mutex_is_locked(a.native_handle()) && !b.try_lock());
    }
    cr_assert(std::try_lock(a, b, rw) == -1);
}

Test(cxx, no_timed_call_gives_up_before_its_own_clock_says_so)
{
    everything all;
    park::event event;
    park::sem empty;
    park::notification notification;
    const std::scoped_lock held(all.mutex, all.recursive, all.rw, all.shared);
    EXPECT_TIMEOUTS(all.mutex.try_lock);
    EXPECT_TIMEOUTS(all.recursive.try_lock);
    EXPECT_TIMEOUTS(all.rw.try_lock);
    EXPECT_TIMEOUTS(all.rw.try_lock_shared);
    EXPECT_TIMEOUTS(all.shared.try_lock);
    EXPECT_TIMEOUTS(event.wait);
    EXPECT_TIMEOUTS(empty.try_acquire);
    EXPECT_TIMEOUTS(notification.wait);

    park::mutex mutex;
    std::unique_lock lock(mutex);
    const auto never = [] { return false; };
    expect_timeouts([&](auto time) { return all.cond.wait_for(lock, time, never); },
                    [&](auto time) { return all.cond.wait_until(lock, time, never); });
    cr_assert(all.cond.wait_for(lock, 1ms) == std::cv_status::timeout);
    cr_assert(park_mutex_is_locked(mutex.native_handle()));
}

Test(cxx, the_longest_times_wait_instead_of_overflowing)
{
    using hours_point = std::chrono::time_point<system_clock, std::chrono::hours>;
    const std::chrono::duration<double> infinity(std::numeric_limits<double>::infinity());
    park::mutex mutex;
    const auto unlock = [&] { mutex.unlock(); };
    mutex.lock();
    cr_assert(outlasts([&] { return mutex.try_lock_for(std::chrono::hours::max()); }, unlock));
    cr_assert(outlasts([&] { return mutex.try_lock_for(infinity); }, unlock));
    cr_assert(outlasts([&] { return mutex.try_lock_until(hours_point::max()); }, unlock));
    cr_assert(
        outlasts([&] { return mutex.try_lock_until(steady_clock::time_point::max()); }, unlock));
    cr_assert_eq(park::deadline_in(std::chrono::hours::max()).ns, PARK_FOREVER.ns);
}

Test(cxx, a_time_that_has_passed_still_takes_what_is_free)
{
    const std::chrono::duration<double> not_a_number(std::numeric_limits<double>::quiet_NaN());
    park::mutex mutex;
    cr_assert(mutex.try_lock_until(system_clock::time_point::min()));
    cr_assert_not(mutex.try_lock_until(system_clock::time_point::min()));
    cr_assert_not(mutex.try_lock_for(std::chrono::hours::min()));
    cr_assert_not(mutex.try_lock_for(not_a_number));
    cr_assert_eq(park::detail::nanoseconds(std::chrono::duration<int, std::pico>(1001)), 2);
}

Test(cxx, each_wait_ends_when_it_is_given_what_it_waits_for)
{
    park::event event;
    park::sem sem;
    park::notification notification;
    cr_assert(
        outlasts([&] { return event.wait_for(1h) && event.is_set(); }, [&] { event.notify(); }));
    cr_assert(outlasts([&] { return sem.try_acquire_for(1h); }, [&] { sem.release(); }));
    cr_assert_not(sem.try_acquire());
    cr_assert(
        outlasts([&] { return notification.wait_for(1h) == 5; }, [&] { notification.signal(5); }));
    cr_assert_eq(notification.poll(), 0);
}

template <class Mutex, class Lock> static void expect_wake()
{
    Mutex mutex;
    park::cond changed;
    bool ready = false;
    const auto wait = [&] {
        Lock lock(mutex);
        changed.wait(lock, [&] { return ready; });
        return ready;
    };
    cr_assert(outlasts(wait, [&] {
        const std::lock_guard held(mutex);
        ready = true;
        changed.notify_one();
    }));
}

Test(cxx, a_condition_waits_with_any_lock)
{
    expect_wake<park::mutex, std::unique_lock<park::mutex>>();
    expect_wake<park::rwmutex, std::shared_lock<park::rwmutex>>();
    expect_wake<std::mutex, std::unique_lock<std::mutex>>();
}

Test(cxx, an_exception_leaves_once_to_the_next_caller)
{
    park::once once;
    std::atomic<int> caught{0};
    int runs = 0;
    const auto flaky = [&runs](std::unique_ptr<int> failures) {
        if (runs++ < *failures)
            throw std::runtime_error("not yet");
    };
    together([&](int) {
        try {
            once.call(flaky, std::make_unique<int>(2));
        } catch (const std::runtime_error &) {
            caught++;
        }
    });
    cr_assert_eq(caught, 2);
    cr_assert_eq(runs, 3);
}

Test(cxx, a_seqlock_value_is_never_torn)
{
    using row = std::array<int, 1024>;
    park::seqlock<row> shared;
    std::atomic<int> torn{0};
    together([&](int thread) {
        row mine{};
        while (mine.back() != ROUNDS) {
            if (thread == 0) {
                mine.fill(mine.back() + 1);
                shared.store(mine);
            } else {
                mine = shared.load();
                torn += int(mine.front() != mine.back());
            }
        }
    });
    cr_assert_eq(torn, 0);
}

Test(cxx, a_constant_seqlock_loads_a_value_with_no_default_constructor)
{
    struct point {
        constexpr explicit point(int at) : x(at)
        {
        }
        int x;
    };
    static constexpr park::seqlock<point> fixed{point(3)};
    cr_assert_eq(fixed.load().x, 3);
}

Test(cxx, run_gives_results_and_exceptions_to_their_own_callers)
{
    park::mutex lock;
    std::vector<std::thread> callers;
    std::atomic<int> right{0};
    std::atomic<int> run_by_another{0};
    const auto call = [&](int number) {
        const std::thread::id caller = std::this_thread::get_id();
        try {
            const std::unique_ptr<int> result = lock.run([&] {
                run_by_another += int(std::this_thread::get_id() != caller);
                if (number % 2 != 0)
                    throw std::runtime_error(std::to_string(number));
                return std::make_unique<int>(number);
            });
            right += int(number % 2 == 0 && *result == number);
        } catch (const std::runtime_error &error) {
            right += int(error.what() == std::to_string(number));
        }
    };
    call(1);
    lock.lock();
    for (int number = 0; number < THREADS; number++) {
        const uint64_t parks = park_stat(PARK_STAT_PARKS);
        callers.emplace_back(call, number);
        while (park_stat(PARK_STAT_PARKS) == parks)
            std::this_thread::yield();
    }
    lock.unlock();
    for (std::thread &caller : callers)
        caller.join();
    cr_assert(right == THREADS + 1 && run_by_another == THREADS - 1);
    cr_assert(!park_mutex_is_locked(lock.native_handle()));
}

Test(cxx, semaphores_make_arrays_and_release_several)
{
    park::sem plain[2] = {};
    std::array<park::sem, 2> wrapped = {};
    plain[1].release_many(2);
    std::invoke(&park::sem::release, plain[1]);
    cr_assert(plain[1].try_acquire() && plain[1].try_acquire() && plain[1].try_acquire());
    cr_assert(!plain[1].try_acquire());
    cr_assert(!plain[0].try_acquire() && !wrapped[0].try_acquire());
}

Test(cxx, a_group_is_a_latch)
{
    park::group pending(1);
    pending.add();
    pending.done();
    cr_assert(!pending.wait_for(1ms) && !pending.wait_until(system_clock::now() + 1ms));
    cr_assert(outlasts([&] { return pending.wait_for(1h); }, [&] { pending.done(); }));
    pending.wait();
}

Test(cxx, a_time_point_gives_a_deadline)
{
    const int64_t hour = std::chrono::nanoseconds(1h).count();
    const park_deadline deadline = park::deadline_at(system_clock::now() + 2h);
    cr_assert(deadline.ns > park_now() + hour && deadline.ns < park_now() + 3 * hour);
    cr_assert_eq(
        park::deadline_at(std::chrono::time_point<system_clock, std::chrono::hours>::max()).ns,
        INT64_MAX);
}

Test(cxx, a_recursive_read_lock_passes_a_writer)
{
    park::rwmutex rw;
    rw.lock_shared();
    cr_assert(outlasts([&] { return std::unique_lock(rw, 1h).owns_lock(); },
                       [&] {
                           rw.lock_shared_recursive();
                           rw.unlock_shared();
                           rw.unlock_shared();
                       }));
}
