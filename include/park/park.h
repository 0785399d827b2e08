/* libpark: small, fast synchronization primitives for the threads of one process.
 *
 * Every type but park_barrier is ready to use when it is all zero, and none needs destroying. An
 * object must not be moved or copied while it is in use. No call allocates, changes errno or is a
 * cancellation point, and none that can block or wake may be made from a signal handler. Misuse
 * that is cheap to see prints the function, the cause and the address, and aborts.
 *
 * Each header is the reference for its type, and the source of its man page. What follows
 * PARK_DEFINE_INLINES in a header serves the inline paths and is not for applications to call.
 * Define PARK_NO_INLINE to call the library instead. <park/park.h> includes all but <park/loop.h>
 * and <park/park.hpp>. */
#ifndef PARK_PARK_H
#define PARK_PARK_H

#include <park/annotations.h>
#include <park/async.h>
#include <park/barrier.h>
#include <park/cond.h>
#include <park/critical_section.h>
#include <park/event.h>
#include <park/group.h>
#include <park/guard.h>
#include <park/lot.h>
#include <park/mutex.h>
#include <park/notification.h>
#include <park/once.h>
#include <park/raw_mutex.h>
#include <park/recursive_mutex.h>
#include <park/rwmutex.h>
#include <park/sem.h>
#include <park/seqlock.h>
#include <park/shared.h>
#include <park/stats.h>
#include <park/stop.h>
#include <park/wait.h>
#include <park/wait_any.h>

#endif
