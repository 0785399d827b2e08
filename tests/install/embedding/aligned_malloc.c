/* A malloc that needs what the ABI promises: an aligned stack, like one that uses vector registers,
 * and frames that can be unwound, like a heap profiler. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <execinfo.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

void *glibc_malloc(size_t size) __asm__("__libc_malloc");

static bool can_unwind;

/* The first backtrace allocates. */
__attribute__((constructor)) static void load_the_unwinder(void)
{
    void *frame;
    can_unwind = backtrace(&frame, 1) == 1;
}

static bool unwinds_to_the_start_of_the_thread(void)
{
    void *frames[64];
    Dl_info place;
    bool through_libc = false;
    for (int i = backtrace(frames, 64) - 1; i >= 0; i--) {
        if (!dladdr(frames[i], &place))
            return false;
        through_libc |= strstr(place.dli_fname, "/libc.so") != NULL;
    }
    return through_libc;
}

void *malloc(size_t size)
{
    if ((uintptr_t)__builtin_frame_address(0) % 16 != 0)
        abort();
    if (can_unwind && !unwinds_to_the_start_of_the_thread())
        abort();
    return glibc_malloc(size);
}
