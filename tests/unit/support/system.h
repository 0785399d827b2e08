/* What the support files need from a system, besides the clock of harness.h and the signals,
 * is_asleep and use_one_cpu of workers.h. linux.c has it all, and so has tests/platforms/windows.
 */
#ifndef UNIT_SYSTEM_H
#define UNIT_SYSTEM_H

#include <pthread.h>
#include <stddef.h>

/* Prepares a test's process, and returns zeroed memory that its forked children share. */
void *system_start(size_t size);

int system_thread_id(void);

/* If `stack` is null, it is one that no thread has had. */
void system_give_stack(pthread_attr_t *attributes, void *stack, size_t size);

#endif
