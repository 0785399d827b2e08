#include "next.h"

#include <dlfcn.h>

#define DEFINE_NEXT(name) void *next_##name;
WRAPPED_FUNCTIONS(DEFINE_NEXT)

/* dlsym waits for any thread that is in dlopen, and clears the caller's dlerror. So this runs at
 * start-up, and within a call only if that comes from an earlier constructor. */
__attribute__((constructor)) void find_next_definitions(void)
{
#define FIND_NEXT(name) PARK_STORE(&next_##name, dlsym(RTLD_NEXT, #name), PARK_RELAXED);
    WRAPPED_FUNCTIONS(FIND_NEXT)
}
