/* The seam for <park/shared.h>: sleeping and waking across processes. The rules of backend.h hold.
 * Only primitives/shared.c uses it. */
#ifndef PARK_LIB_SHARED_BACKEND_H
#define PARK_LIB_SHARED_BACKEND_H

#include <park/wait.h>

PARK_BEGIN_DECLS

/* If it is false, the two functions return PARK_UNSUPPORTED. */
extern const bool park_backend_can_share PARK_HIDDEN;

/* As park_backend_wait, but threads of any process may sleep on a word, and the key is the memory
 * rather than the address. Returns PARK_INTR if a signal handler ended the sleep, PARK_UNSUPPORTED
 * if this word cannot be shared, and otherwise PARK_OK. */
park_status park_backend_shared_wait(const uint32_t *word, uint32_t expected, int64_t timeout,
                                     bool interruptible);

/* Wakes up to `most` sleepers, from 1 to INT32_MAX. The word may be gone by now. Returns PARK_OK or
 * PARK_UNSUPPORTED. */
park_status park_backend_shared_wake(const uint32_t *word, uint32_t most);

PARK_END_DECLS

#endif
