/* A malloc that needs the stack aligned as the ABI promises, like one that uses vector registers.
 */
#include <stdint.h>
#include <stdlib.h>

void *glibc_malloc(size_t size) __asm__("__libc_malloc");

void *malloc(size_t size)
{
    if ((uintptr_t)__builtin_frame_address(0) % 16 != 0)
        abort();
    return glibc_malloc(size);
}
