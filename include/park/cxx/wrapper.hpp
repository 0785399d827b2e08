/* What the types of park.hpp share. Not for use by applications. */
#ifndef PARK_CXX_WRAPPER_HPP
#define PARK_CXX_WRAPPER_HPP

#include <park/wait.h>

#include <chrono>

namespace park::detail
{

template <class Native> class wrapper
{
  public:
    using native_handle_type = Native *;

    constexpr wrapper() noexcept = default;
    wrapper(const wrapper &) = delete;
    wrapper &operator=(const wrapper &) = delete;

    native_handle_type native_handle() noexcept
    {
        return &native;
    }

  protected:
    constexpr explicit wrapper(Native initial) noexcept : native(initial)
    {
    }

    Native native{};
};

/* No duration overflows on its way into this one, as hours::max() would into nanoseconds. */
using wide_time = std::chrono::duration<long double, std::nano>;

/* Rounded up, and between 0 and INT64_MAX. */
inline int64_t nanoseconds(wide_time time) noexcept
{
    const long double count = time.count();
    if (!(count > 0))
        return 0;
    if (count >= static_cast<long double>(INT64_MAX))
        return INT64_MAX;
    const auto whole = static_cast<int64_t>(count);
    return static_cast<long double>(whole) < count ? whole + 1 : whole;
}

template <class Clock, class Duration>
int64_t nanoseconds_until(const std::chrono::time_point<Clock, Duration> &time)
{
    return nanoseconds(wide_time(time.time_since_epoch()) -
                       wide_time(Clock::now().time_since_epoch()));
}

/* Whether a timed call of the C interface succeeds within a duration. */
template <class Call, class... Arguments>
bool within(wide_time time, Call call, Arguments... arguments) noexcept
{
    return call(arguments..., park_deadline_in(nanoseconds(time)), 0U) == PARK_OK;
}

/* The same for a time point, whose clock may be slower than the monotonic one or be set back. */
template <class TimePoint, class Call, class... Arguments>
bool before(const TimePoint &time, Call call, Arguments... arguments)
{
    for (;;) {
        const int64_t left = nanoseconds_until(time);
        if (call(arguments..., park_deadline_in(left), 0U) == PARK_OK)
            return true;
        if (left == 0)
            return false;
    }
}

} // namespace park::detail

#endif
