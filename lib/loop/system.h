/* What a loop needs from Linux beside its ring. A wake can run inside any unlock, even an
 * allocator's, so none of these uses malloc, changes errno or is a cancellation point. */
#ifndef PARK_LOOP_SYSTEM_H
#define PARK_LOOP_SYSTEM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Returns a descriptor, or a negative error. */
int park_system_eventfd(void);

/* Ends the present or the next sleep on an eventfd. It need not order memory. */
void park_system_signal(int descriptor);

/* Sleeps until an eventfd is signalled, and takes its count. `span` limits the sleep
 * unless it is INT64_MAX, and a signal may end it. Returns 0, or a negative error. */
int park_system_await(int descriptor, int64_t span);

bool park_system_pipe(int ends[2]);

/* Whether a descriptor can be read, or is at its end, within `span`. A signal may shorten that. */
bool park_system_poll(int descriptor, int64_t span);

void park_system_close(int descriptor);

/* Zeroed memory, or null. */
void *park_system_map(size_t size);
void park_system_unmap(void *memory, size_t size);

#endif
