/* What libpark needs from the runtime of the booted kernel, beside the platform of client.h. In
 * return booted.c is the seam's wait and wake, private and shared. */
#ifndef PARK_BACKENDS_CAPOS_BOOTED_H
#define PARK_BACKENDS_CAPOS_BOOTED_H

#include "client.h"

/* The calling thread. */
const struct capos_caller *capos_platform_caller(void);

/* The process's ParkSpace, or CAP_NONE. */
uint32_t capos_platform_park_space(void);

/* The SharedParkSpace of the memory object that is mapped at `address`, or CAP_NONE. It must not
 * read the address, which may have been unmapped. */
uint32_t capos_platform_shared_space(const void *address);

#endif
