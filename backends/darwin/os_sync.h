/* From <os/os_sync_wait_on_address.h>, which not every cross toolchain has. The functions are weak,
 * and so are null on a system before macOS 14.4 or iOS 17.4. */
#ifndef PARK_BACKENDS_DARWIN_OS_SYNC_H
#define PARK_BACKENDS_DARWIN_OS_SYNC_H

#include <Availability.h>
#include <stddef.h>
#include <stdint.h>

enum {
    OS_SYNC_PRIVATE = 0,
    OS_SYNC_SHARED = 1,
    OS_SYNC_MACH_CLOCK = 32
};

/* Apple's linker refuses even a weak reference to what its SDK lacks. */
#ifdef __MAC_14_4
#define PARK_OS_SYNC(name, ...) __attribute__((weak, visibility("default"))) int name(__VA_ARGS__)
#else
#define PARK_OS_SYNC(name, ...) static int (*name)(__VA_ARGS__)
#endif

PARK_OS_SYNC(os_sync_wait_on_address, void *address, uint64_t value, size_t size, uint32_t flags);
PARK_OS_SYNC(os_sync_wait_on_address_with_timeout, void *address, uint64_t value, size_t size,
             uint32_t flags, uint32_t clock, uint64_t ns);
PARK_OS_SYNC(os_sync_wake_by_address_any, void *address, size_t size, uint32_t flags);
PARK_OS_SYNC(os_sync_wake_by_address_all, void *address, size_t size, uint32_t flags);

#endif
