/* The C++ locks. Include <park/park.hpp> and not this file. */
#ifndef PARK_CXX_LOCKS_HPP
#define PARK_CXX_LOCKS_HPP

#include <park/cxx/wrapper.hpp>
#include <park/park.h>

#include <exception>
#include <functional>
#include <new>
#include <optional>
#include <type_traits>

namespace park
{

/* In place of std::mutex and std::timed_mutex. */
class PARK_LOCKABLE mutex : public detail::wrapper<park_mutex>
{
  public:
    void lock() noexcept PARK_LOCKS(this)
    {
        park_mutex_lock(&native);
    }
    [[nodiscard]] bool try_lock() noexcept PARK_LOCKS_IF(true, this)
    {
        return park_mutex_trylock(&native);
    }
    template <class Duration>
    [[nodiscard]] bool try_lock_for(const Duration &time) PARK_LOCKS_IF(true, this)
    {
        return try_lock() || detail::within(time, park_mutex_lock_timed, &native);
    }
    template <class TimePoint>
    [[nodiscard]] bool try_lock_until(const TimePoint &time) PARK_LOCKS_IF(true, this)
    {
        return try_lock() || detail::before(time, park_mutex_lock_timed, &native);
    }
    void unlock() noexcept PARK_UNLOCKS(this)
    {
        park_mutex_unlock(&native);
    }
    void unlock_fair() noexcept PARK_UNLOCKS(this)
    {
        park_mutex_unlock_fair(&native);
    }

    /* park_mutex_run. What the function returns, by value, or throws reaches the caller. */
    template <class Function> auto run(Function &&function)
    {
        using result = std::decay_t<std::invoke_result_t<Function &>>;
        if constexpr (std::is_void_v<result>) {
            run_catching(function);
        } else {
            std::optional<result> value;
            run_catching([&] { value.emplace(std::invoke(function)); });
            return result(std::move(*value));
        }
    }

  private:
    template <class Function> void run_catching(Function &&function)
    {
        std::exception_ptr thrown;
        auto call = [&]() noexcept {
#ifdef __cpp_exceptions
            try {
                std::invoke(function);
            } catch (...) {
                thrown = std::current_exception();
            }
#else
            std::invoke(function);
#endif
        };
        park_mutex_run(
            &native, [](void *arg) { (*static_cast<decltype(call) *>(arg))(); }, &call);
#ifdef __cpp_exceptions
        if (thrown)
            std::rethrow_exception(thrown);
#endif
    }
};

/* A mutex that stays out of the parking lot, and has no timed calls. */
class PARK_LOCKABLE raw_mutex : public detail::wrapper<park_raw_mutex>
{
  public:
    void lock() noexcept PARK_LOCKS(this)
    {
        park_raw_mutex_lock(&native);
    }
    [[nodiscard]] bool try_lock() noexcept PARK_LOCKS_IF(true, this)
    {
        return park_raw_mutex_trylock(&native);
    }
    void unlock() noexcept PARK_UNLOCKS(this)
    {
        park_raw_mutex_unlock(&native);
    }
};

/* In place of std::recursive_mutex and std::recursive_timed_mutex. */
class PARK_LOCKABLE recursive_mutex : public detail::wrapper<park_recursive_mutex>
{
  public:
    void lock() noexcept PARK_LOCKS(this)
    {
        park_recursive_mutex_lock(&native);
    }
    [[nodiscard]] bool try_lock() noexcept PARK_LOCKS_IF(true, this)
    {
        return park_recursive_mutex_trylock(&native);
    }
    template <class Duration>
    [[nodiscard]] bool try_lock_for(const Duration &time) PARK_LOCKS_IF(true, this)
    {
        return try_lock() || detail::within(time, park_recursive_mutex_lock_timed, &native);
    }
    template <class TimePoint>
    [[nodiscard]] bool try_lock_until(const TimePoint &time) PARK_LOCKS_IF(true, this)
    {
        return try_lock() || detail::before(time, park_recursive_mutex_lock_timed, &native);
    }
    void unlock() noexcept PARK_UNLOCKS(this)
    {
        park_recursive_mutex_unlock(&native);
    }
};

/* In place of std::shared_mutex and std::shared_timed_mutex. */
class PARK_LOCKABLE rwmutex : public detail::wrapper<park_rwmutex>
{
  public:
    void lock() noexcept PARK_LOCKS(this)
    {
        park_rwmutex_lock(&native);
    }
    [[nodiscard]] bool try_lock() noexcept PARK_LOCKS_IF(true, this)
    {
        return park_rwmutex_trylock(&native);
    }
    template <class Duration>
    [[nodiscard]] bool try_lock_for(const Duration &time) PARK_LOCKS_IF(true, this)
    {
        return try_lock() || detail::within(time, park_rwmutex_lock_timed, &native);
    }
    template <class TimePoint>
    [[nodiscard]] bool try_lock_until(const TimePoint &time) PARK_LOCKS_IF(true, this)
    {
        return try_lock() || detail::before(time, park_rwmutex_lock_timed, &native);
    }
    void unlock() noexcept PARK_UNLOCKS(this)
    {
        park_rwmutex_unlock(&native);
    }

    void lock_shared() noexcept PARK_RLOCKS(this)
    {
        park_rwmutex_rlock(&native);
    }
    [[nodiscard]] bool try_lock_shared() noexcept PARK_RLOCKS_IF(true, this)
    {
        return park_rwmutex_tryrlock(&native);
    }
    template <class Duration>
    [[nodiscard]] bool try_lock_shared_for(const Duration &time) PARK_RLOCKS_IF(true, this)
    {
        return try_lock_shared() || detail::within(time, park_rwmutex_rlock_timed, &native);
    }
    template <class TimePoint>
    [[nodiscard]] bool try_lock_shared_until(const TimePoint &time) PARK_RLOCKS_IF(true, this)
    {
        return try_lock_shared() || detail::before(time, park_rwmutex_rlock_timed, &native);
    }
    /* Safe to take while the thread holds a read lock. */
    void lock_shared_recursive() noexcept PARK_RLOCKS(this)
    {
        park_rwmutex_rlock_recursive(&native);
    }
    void unlock_shared() noexcept PARK_RUNLOCKS(this)
    {
        park_rwmutex_runlock(&native);
    }

    void downgrade() noexcept PARK_UNLOCKS(this) PARK_RLOCKS(this)
    {
        park_rwmutex_downgrade(&native);
    }
};

/* A mutex in memory that several processes map, where all zero is unlocked. It has no readers: the
 * counterpart of std::shared_mutex is rwmutex. Where the backend cannot cross processes, every way
 * to lock it aborts but try_lock. */
class PARK_LOCKABLE interprocess_mutex : public detail::wrapper<park_shared_mutex>
{
  public:
    void lock() noexcept PARK_LOCKS(this)
    {
        park_shared_mutex_lock(&native);
    }
    [[nodiscard]] bool try_lock() noexcept PARK_LOCKS_IF(true, this)
    {
        return park_shared_mutex_trylock(&native);
    }
    template <class Duration>
    [[nodiscard]] bool try_lock_for(const Duration &time) PARK_LOCKS_IF(true, this)
    {
        return detail::within(time, lock_timed, &native);
    }
    template <class TimePoint>
    [[nodiscard]] bool try_lock_until(const TimePoint &time) PARK_LOCKS_IF(true, this)
    {
        return detail::before(time, lock_timed, &native);
    }
    void unlock() noexcept PARK_UNLOCKS(this)
    {
        park_shared_mutex_unlock(&native);
    }

  private:
    /* A refusal must not pass for a timeout. The untimed call reports it, and aborts. */
    static park_status lock_timed(park_shared_mutex *lock, park_deadline deadline,
                                  park_flags flags) noexcept PARK_NO_ANALYSIS
    {
        const park_status status = park_shared_mutex_lock_timed(lock, deadline, flags);
        if (status != PARK_UNSUPPORTED)
            return status;
        park_shared_mutex_lock(lock);
        return PARK_OK;
    }
};

/* Like std::lock_guard, which clang's -Wthread-safety does not understand in libstdc++. */
template <class Mutex> class PARK_ANALYSIS(scoped_lockable) guard
{
  public:
    [[nodiscard]] explicit guard(Mutex &lock) PARK_LOCKS(lock) : held(lock)
    {
        held.lock();
    }
    ~guard() PARK_UNLOCKS()
    {
        held.unlock();
    }
    guard(const guard &) = delete;
    guard &operator=(const guard &) = delete;

  private:
    Mutex &held;
};

/* The same for a read lock. */
class PARK_ANALYSIS(scoped_lockable) read_guard
{
  public:
    [[nodiscard]] explicit read_guard(rwmutex &lock) noexcept PARK_RLOCKS(lock) : held(lock)
    {
        held.lock_shared();
    }
    ~read_guard() PARK_UNLOCKS()
    {
        held.unlock_shared();
    }
    read_guard(const read_guard &) = delete;
    read_guard &operator=(const read_guard &) = delete;

  private:
    rwmutex &held;
};

/* Holds one or two mutexes for its lifetime, and nests in any order without deadlock. */
class PARK_ANALYSIS(scoped_lockable) critical_section
    : public detail::wrapper<park_critical_section>
{
  public:
    [[nodiscard]] explicit critical_section(mutex &lock) noexcept PARK_LOCKS(lock)
    {
        park_critical_section_begin(&native, lock.native_handle());
    }
    [[nodiscard]] critical_section(mutex &a, mutex &b) noexcept
        PARK_TRUSTED(acquire_capability(a, b))
    {
        park_critical_section_begin2(&native, a.native_handle(), b.native_handle());
    }
    ~critical_section() PARK_UNLOCKS()
    {
        park_critical_section_end(&native);
    }
};

/* A small value together with its seqlock. Readers get a consistent copy and write nothing. */
template <class Value> class seqlock : public detail::wrapper<park_seqlock>
{
    static_assert(std::is_trivially_copyable_v<Value>, "a seqlock copies its value byte by byte");

  public:
    constexpr seqlock() = default;
    constexpr explicit seqlock(const Value &initial) noexcept : value(initial)
    {
    }
    [[nodiscard]] Value load() const noexcept
    {
        /* A reader writes the lock only to wait for a writer, which a constant object never has. */
        auto *lock = const_cast<park_seqlock *>(&native);
        alignas(Value) unsigned char copy[sizeof(Value)];
        uint32_t ticket;
        do {
            ticket = park_seqlock_begin_read(lock);
            park_seqlock_load(copy, &value, sizeof value);
        } while (!park_seqlock_end_read(lock, ticket));
        return *std::launder(reinterpret_cast<Value *>(copy));
    }
    void store(const Value &next) noexcept
    {
        PARK_SEQLOCK_WRITE_GUARD(&native);
        park_seqlock_store(&value, &next, sizeof value);
    }

  private:
    Value value{};
};

} // namespace park

#endif
