/* What a channel needs from Linux. A wake can run inside any unlock, even an allocator's, so none
 * of these uses malloc, changes errno or is a cancellation point. */
#ifndef PARK_LOOP_SYSTEM_H
#define PARK_LOOP_SYSTEM_H

#include <stddef.h>

/* Returns a descriptor, or a negative error. */
int park_system_eventfd(void);

/* Ends the present or the next sleep on an eventfd. It need not order memory. */
void park_system_signal(int descriptor);

void park_system_close(int descriptor);

/* Zeroed memory, or null. */
void *park_system_map(size_t size);
void park_system_unmap(void *memory, size_t size);

#endif
