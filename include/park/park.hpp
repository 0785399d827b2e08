/* park.hpp: libpark's primitives as C++17 types, for the standard lock guards and std::chrono.
 *
 *     static park::mutex lock;
 *     static park::cond changed;
 *
 *     std::unique_lock held(lock);
 *     if (!changed.wait_for(held, 50ms, [] { return ready; }))
 *         return false;
 *
 * Each type wraps the C type of the same name and follows its rules, and native_handle() points to
 * that. None can be copied or needs destroying. Their constructors are constexpr, so a static one
 * is ready before any code runs.
 *
 * Timed calls take any duration, and a time point of any clock. A time is rounded up, one that is
 * too long is forever, and one that is negative or not a number has passed. The sleep is measured
 * on the monotonic clock, and no call reports a timeout before the time point's own clock has
 * reached it. For flags and park_wait_any, call the C functions. */
#ifndef PARK_PARK_HPP
#define PARK_PARK_HPP

#include <park/cxx/locks.hpp>
#include <park/cxx/signals.hpp>

#endif
