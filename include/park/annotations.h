/* park_annotations: have clang check at compile time that data is used only under its lock.
 *
 *     static park_mutex lock;
 *     static long balance PARK_GUARDED_BY(lock);
 *
 *     static void deposit(long amount) PARK_REQUIRES(lock)
 *     {
 *         balance += amount;
 *     }
 *
 * Compile with clang -Wthread-safety. Every kind of mutex is checked, and the write side of the
 * seqlock. With another compiler, or with PARK_NO_THREAD_SAFETY defined, every macro here is empty.
 * In C, clang 14 lets an annotation name a global or a parameter, but not another member of the
 * same struct.
 *
 * The analysis sees one function at a time, so mark with PARK_NO_ANALYSIS a function that unlocks
 * for another thread or takes a recursive mutex twice. It does not see where a critical section or
 * a scope guard of C ends: their locks count as held until the enclosing branch or function ends.
 *
 * It follows a try or timed call that is tested at once. In C++ it does not understand == PARK_OK,
 * so use the members of <park/park.hpp> there. */
#ifndef PARK_ANNOTATIONS_H
#define PARK_ANNOTATIONS_H

#include <park/detail/compiler.h>

/* After a variable or a member: reading it needs the lock, and writing it needs the lock
 * exclusively. The second form says so of what a pointer points to. */
#define PARK_GUARDED_BY(lock) PARK_ANALYSIS(guarded_by(lock))
#define PARK_POINTEE_GUARDED_BY(lock) PARK_ANALYSIS(pt_guarded_by(lock))

/* After a function's parameters: its caller must hold the locks, must hold them at least for
 * reading, or must not hold them. */
#define PARK_REQUIRES(...) PARK_ANALYSIS(requires_capability(__VA_ARGS__))
#define PARK_REQUIRES_SHARED(...) PARK_ANALYSIS(requires_shared_capability(__VA_ARGS__))
#define PARK_EXCLUDES(...) PARK_ANALYSIS(locks_excluded(__VA_ARGS__))

/* The function returns with the locks held, or releases those that its caller held. */
#define PARK_ACQUIRES(...) PARK_ANALYSIS(acquire_capability(__VA_ARGS__))
#define PARK_ACQUIRES_SHARED(...) PARK_ANALYSIS(acquire_shared_capability(__VA_ARGS__))
#define PARK_RELEASES(...) PARK_ANALYSIS(release_capability(__VA_ARGS__))
#define PARK_RELEASES_SHARED(...) PARK_ANALYSIS(release_shared_capability(__VA_ARGS__))

/* The function has taken the locks if it returns the first argument, which is true or false. */
#define PARK_TRY_ACQUIRES(...) PARK_ANALYSIS(try_acquire_capability(__VA_ARGS__))
#define PARK_TRY_ACQUIRES_SHARED(...) PARK_ANALYSIS(try_acquire_shared_capability(__VA_ARGS__))

/* The function's body is not checked. Its other annotations still hold for its callers. */
#define PARK_NO_ANALYSIS PARK_ANALYSIS(no_thread_safety_analysis)

#endif
