#ifndef CAPOS_LIBC_HEAP_H
#define CAPOS_LIBC_HEAP_H

#include <stddef.h>

/* The bytes that the caller of malloc may use, a multiple of 16. If the block is not in use, this
 * aborts in the name of `function`. */
size_t capos_heap_room(void *memory, const char *function);

#endif
