/* The calls that -fsanitize=thread puts into the code under test. No sanitizer runtime is linked.
 */
#include "memory.h"

#define CALLER __builtin_return_address(0)

#define ACCESS_HOOK(name, size, kind)               \
    void __tsan_##name(void *address)               \
    {                                               \
        memory_access(address, size, kind, CALLER); \
    }

#define ACCESS_HOOKS(size)                               \
    ACCESS_HOOK(read##size, size, ACCESS_READ)           \
    ACCESS_HOOK(write##size, size, ACCESS_WRITE)         \
    ACCESS_HOOK(unaligned_read##size, size, ACCESS_READ) \
    ACCESS_HOOK(unaligned_write##size, size, ACCESS_WRITE)

ACCESS_HOOKS(1)
ACCESS_HOOKS(2)
ACCESS_HOOKS(4)
ACCESS_HOOKS(8)
ACCESS_HOOKS(16)

void __tsan_read_range(void *address, size_t size)
{
    memory_access(address, size, ACCESS_READ, CALLER);
}

void __tsan_write_range(void *address, size_t size)
{
    memory_access(address, size, ACCESS_WRITE, CALLER);
}

void __tsan_func_entry(void *return_address)
{
    (void)return_address;
    memory_enter_frame(__builtin_dwarf_cfa());
}

void __tsan_func_exit(void)
{
    memory_leave_frame(CALLER);
}

void __tsan_init(void)
{
}
