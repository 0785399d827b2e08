/* The C++ types that threads wait on. Include <park/park.hpp> and not this file. */
#ifndef PARK_CXX_SIGNALS_HPP
#define PARK_CXX_SIGNALS_HPP

#include <park/cxx/locks.hpp>

#include <condition_variable>
#include <exception>
#include <functional>
#include <memory>
#include <mutex>
#include <utility>
#if __cplusplus >= 202002L && __has_include(<stop_token>)
#include <stop_token>
#endif

namespace park
{

/* A deadline for the C functions. */
template <class Rep, class Period>
park_deadline deadline_in(const std::chrono::duration<Rep, Period> &time) noexcept
{
    return park_deadline_in(detail::nanoseconds(time));
}

template <class Clock, class Duration>
park_deadline deadline_at(const std::chrono::time_point<Clock, Duration> &time)
{
    return park_deadline_in(detail::nanoseconds_until(time));
}

/* In place of std::condition_variable and std::condition_variable_any. `lock` is anything that has
 * lock() and unlock(), such as a std::unique_lock or the mutex itself. Neither may throw. */
class cond : public detail::wrapper<park_cond>
{
  public:
    void notify_one() noexcept
    {
        park_cond_signal(&native);
    }
    void notify_all() noexcept
    {
        park_cond_broadcast(&native);
    }

    template <class Lock> void wait(Lock &lock)
    {
        sleep(lock, PARK_FOREVER);
    }
    template <class Lock, class Duration> std::cv_status wait_for(Lock &lock, const Duration &time)
    {
        return sleep(lock, deadline_in(time)) ? std::cv_status::no_timeout
                                              : std::cv_status::timeout;
    }
    template <class Lock, class TimePoint>
    std::cv_status wait_until(Lock &lock, const TimePoint &time)
    {
        /* Sleeping again could miss a signal that came while this thread took the lock back. */
        const bool woken = sleep(lock, deadline_at(time)) || detail::nanoseconds_until(time) > 0;
        return woken ? std::cv_status::no_timeout : std::cv_status::timeout;
    }

    template <class Lock, class Predicate> void wait(Lock &lock, Predicate done)
    {
        while (!done())
            wait(lock);
    }
    template <class Lock, class Duration, class Predicate>
    bool wait_for(Lock &lock, const Duration &time, Predicate done)
    {
        const park_deadline deadline = deadline_in(time);
        while (!done()) {
            if (!sleep(lock, deadline))
                return done();
        }
        return true;
    }
    template <class Lock, class TimePoint, class Predicate>
    bool wait_until(Lock &lock, const TimePoint &time, Predicate done)
    {
        while (!done()) {
            if (wait_until(lock, time) == std::cv_status::timeout)
                return done();
        }
        return true;
    }

#ifdef __cpp_lib_jthread
    /* In C++20 these also end when a stop is requested. They return what `done` last did. */
    template <class Lock, class Predicate>
    bool wait(Lock &lock, std::stop_token token, Predicate done)
    {
        return wait_or_stop(lock, token, PARK_FOREVER, done);
    }
    template <class Lock, class Duration, class Predicate>
    bool wait_for(Lock &lock, std::stop_token token, const Duration &time, Predicate done)
    {
        return wait_or_stop(lock, token, deadline_in(time), done);
    }
    template <class Lock, class TimePoint, class Predicate>
    bool wait_until(Lock &lock, std::stop_token token, const TimePoint &time, Predicate done)
    {
        while (!wait_or_stop(lock, token, deadline_at(time), done)) {
            if (token.stop_requested() || detail::nanoseconds_until(time) == 0)
                return false;
        }
        return true;
    }
#endif

  private:
#ifdef __cpp_lib_jthread
    template <class Lock, class Predicate>
    bool wait_or_stop(Lock &lock, const std::stop_token &token, park_deadline deadline,
                      Predicate &done)
    {
        park_stop stop = PARK_STOP_INIT;
        const std::stop_callback forward(token, [&stop]() noexcept { park_stop_request(&stop); });
        for (bool waiting = true; !done();) {
            if (!waiting || token.stop_requested())
                return false;
            park_stop *outer = park_stop_use(&stop);
            waiting = sleep(lock, deadline, PARK_STOPPABLE);
            park_stop_use(outer);
        }
        return true;
    }
#endif
    bool sleep(mutex &lock, park_deadline deadline, park_flags flags = 0) noexcept PARK_NO_ANALYSIS
    {
        return park_cond_wait_timed(&native, lock.native_handle(), deadline, flags) == PARK_OK;
    }
    bool sleep(std::unique_lock<mutex> &lock, park_deadline deadline, park_flags flags = 0) noexcept
    {
        if (!lock.owns_lock())
            park_misuse("park::cond::wait", "the std::unique_lock does not own a mutex", &lock);
        return sleep(*lock.mutex(), deadline, flags);
    }
    template <class Lock>
    bool sleep(Lock &lock, park_deadline deadline, park_flags flags = 0) noexcept
    {
        return park_cond_wait_with(&native, unlock<Lock>, relock<Lock>, std::addressof(lock),
                                   deadline, flags) == PARK_OK;
    }
    template <class Lock> static void unlock(void *lock) noexcept PARK_NO_ANALYSIS
    {
        static_cast<Lock *>(lock)->unlock();
    }
    template <class Lock> static void relock(void *lock) noexcept PARK_NO_ANALYSIS
    {
        static_cast<Lock *>(lock)->lock();
    }
};

/* A flag that is set once. The timed waits return whether it is set. */
class event : public detail::wrapper<park_event>
{
  public:
    void notify() noexcept
    {
        park_event_notify(&native);
    }
    [[nodiscard]] bool is_set() const noexcept
    {
        return park_event_is_set(&native);
    }
    void wait() noexcept
    {
        park_event_wait(&native);
    }
    template <class Duration> [[nodiscard]] bool wait_for(const Duration &time)
    {
        return detail::within(time, park_event_wait_timed, &native);
    }
    template <class TimePoint> [[nodiscard]] bool wait_until(const TimePoint &time)
    {
        return detail::before(time, park_event_wait_timed, &native);
    }
};

/* In place of std::once_flag and std::call_once. An exception from the function reaches the caller
 * that ran it, and the next caller tries again. The thread must not be cancelled in it. */
class once : public detail::wrapper<park_once>
{
  public:
    template <class Function, class... Arguments>
    void call(Function &&function, Arguments &&...arguments)
    {
        auto bound = [&] {
            std::invoke(std::forward<Function>(function), std::forward<Arguments>(arguments)...);
        };
        attempt<decltype(bound)> mine{bound, nullptr};
        if (park_once_call(&native, mine.run, &mine) != 0)
            std::rethrow_exception(mine.thrown);
    }

  private:
    /* An exception may not pass through the library, so it is carried around it. */
    template <class Function> struct attempt {
        Function &function;
        std::exception_ptr thrown;

        static int run(void *self) noexcept
        {
#ifdef __cpp_exceptions
            try {
                static_cast<attempt *>(self)->function();
            } catch (...) {
                static_cast<attempt *>(self)->thrown = std::current_exception();
                return 1;
            }
#else
            static_cast<attempt *>(self)->function();
#endif
            return 0;
        }
    };
};

/* Like std::counting_semaphore. More than max() permits abort. */
class sem : public detail::wrapper<park_sem>
{
  public:
    constexpr sem() noexcept = default;
    constexpr explicit sem(uint32_t permits) noexcept : wrapper(park_sem PARK_SEM_INIT(permits))
    {
        if (permits > max())
            park_misuse("park::sem", "more permits than PARK_SEM_MAX", this);
    }
    static constexpr uint32_t max() noexcept
    {
        return PARK_SEM_MAX;
    }
    void release() noexcept
    {
        park_sem_post(&native);
    }
    /* Not an overload, which would make &sem::release ambiguous. */
    void release_many(uint32_t count) noexcept
    {
        park_sem_post_many(&native, count);
    }
    void acquire() noexcept
    {
        park_sem_wait(&native);
    }
    [[nodiscard]] bool try_acquire() noexcept
    {
        return park_sem_trywait(&native);
    }
    template <class Duration> [[nodiscard]] bool try_acquire_for(const Duration &time)
    {
        return try_acquire() || detail::within(time, park_sem_wait_timed, &native);
    }
    template <class TimePoint> [[nodiscard]] bool try_acquire_until(const TimePoint &time)
    {
        return try_acquire() || detail::before(time, park_sem_wait_timed, &native);
    }
};

/* A wait group, and in place of std::latch. The timed waits return whether the count was zero. */
class group : public detail::wrapper<park_group>
{
  public:
    constexpr group() noexcept = default;
    constexpr explicit group(uint32_t count) noexcept : wrapper(park_group PARK_GROUP_INIT(count))
    {
        if (count > PARK_GROUP_MAX)
            park_misuse("park::group", "the count is above PARK_GROUP_MAX", this);
    }
    void add(uint32_t count = 1) noexcept
    {
        park_group_add(&native, count);
    }
    void done() noexcept
    {
        park_group_done(&native);
    }
    void wait() noexcept
    {
        park_group_wait(&native);
    }
    template <class Duration> [[nodiscard]] bool wait_for(const Duration &time)
    {
        return detail::within(time, park_group_wait_timed, &native);
    }
    template <class TimePoint> [[nodiscard]] bool wait_until(const TimePoint &time)
    {
        return detail::before(time, park_group_wait_timed, &native);
    }
};

/* Holds `count` threads until all have arrived. The wait is true in one thread of each round. */
class barrier : public detail::wrapper<park_barrier>
{
  public:
    constexpr explicit barrier(uint32_t count) noexcept
        : wrapper(park_barrier PARK_BARRIER_INIT(count))
    {
    }
    bool arrive_and_wait() noexcept
    {
        return park_barrier_wait(&native);
    }
};

/* 64 pending bits. The timed waits return 0 if none came in time. */
class notification : public detail::wrapper<park_notification>
{
  public:
    void signal(uint64_t bits) noexcept
    {
        park_notification_signal(&native, bits);
    }
    uint64_t poll() noexcept
    {
        return park_notification_poll(&native);
    }
    uint64_t wait() noexcept
    {
        return park_notification_wait(&native);
    }
    template <class Duration> uint64_t wait_for(const Duration &time)
    {
        uint64_t bits = 0;
        detail::within(time, park_notification_wait_timed, &native, &bits);
        return bits;
    }
    template <class TimePoint> uint64_t wait_until(const TimePoint &time)
    {
        uint64_t bits = 0;
        detail::before(time, park_notification_wait_timed, &native, &bits);
        return bits;
    }
};

} // namespace park

#endif
