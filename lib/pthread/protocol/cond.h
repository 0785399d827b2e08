/* A condition variable in one 64-bit state. No call but destroy ever waits for another thread.
 *
 *   bits 0 to 31   the sequence, which every signal to a waiter advances, and on which they sleep
 *   bits 32 to 40  how many of the waiters need no wake: they spin, or one has been sent
 *   bit 41         a thread sleeps in destroy, on the high half
 *   bits 42 to 63  the waiters; Linux has no more threads than this can count
 *
 * A waiter reads the sequence before it unlocks its mutex, and sleeps only while that is unchanged.
 * So a signal ends the wait of every thread that is not asleep yet, and wakes one that is. The
 * second count may be too low, which costs a needless system call, and is never too high.
 *
 * Signals are not tokens, so none can be stolen. A wake may reach a thread that came while the
 * signal was being sent, and that thread then returns, as if it had come just before. A lone
 * waiter returns only for a signal of its own.
 *
 * A waiter misses its signal if it is held up, on its way to sleep, for an exact multiple of 2^32
 * of them. */
#ifndef PRELOAD_PROTOCOL_COND_H
#define PRELOAD_PROTOCOL_COND_H

#include "sleep.h"

/* A wait: enter, unlock the mutex, spin, sleep unless the spin saw a signal, leave, and lock.
 * `entry` is what enter returned. */
uint64_t preload_cond_enter(uint64_t *cond);
bool preload_cond_spin(const uint64_t *cond, uint64_t entry);

/* Returns false on a timeout. It may be unwound from any instruction. */
bool preload_cond_sleep(uint64_t *cond, uint64_t entry, struct preload_timeout timeout);

/* The waiter's last touch of the variable. */
void preload_cond_leave(uint64_t *cond);

/* For a waiter that may have been woken and will not return. The variable may be gone. */
void preload_cond_pass_wake_on(const uint64_t *cond);

void preload_cond_notify(uint64_t *cond, bool all);

/* Returns once every waiter has left. */
void preload_cond_drain(uint64_t *cond);

#endif
