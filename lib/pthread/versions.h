/* Exports a function under glibc's name and symbol versions. A symbol without a version would
 * satisfy the dynamic linker too, but dlvsym would pass over it and find glibc's. */
#ifndef PRELOAD_VERSIONS_H
#define PRELOAD_VERSIONS_H

#include <park/detail/compiler.h>

/* A version is never older than the architecture's first. */
#if defined(__x86_64__)
#define GLIBC_FIRST "GLIBC_2.2.5"
#define GLIBC_2_3_2 "GLIBC_2.3.2"
#define HAS_FIRST_VERSIONS_OF_THEIR_OWN 1
#elif defined(__aarch64__)
#define GLIBC_FIRST "GLIBC_2.17"
#define GLIBC_2_3_2 GLIBC_FIRST
#endif
#define GLIBC_2_17 "GLIBC_2.17"
#define GLIBC_2_28 "GLIBC_2.28"
#define GLIBC_2_30 "GLIBC_2.30"
#define GLIBC_2_34 "GLIBC_2.34"

/* What only programs that were linked in the past ask for. `function` must be PARK_API; the version
 * script hides its own name. */
#define EXPORT_OLD(function, name, version) __asm__(".symver " #function ", " #name "@" version)

#define EXPORT(function, name, version)                                                          \
    _Static_assert(__builtin_types_compatible_p(__typeof__(function), __typeof__(name)), #name); \
    __asm__(".symver " #function ", " #name "@@" version)

/* What glibc 2.34 moved from libpthread to libc, and gave a second version. */
#define EXPORT_MOVED(function, name, old_version) \
    EXPORT_OLD(function, name, old_version);      \
    EXPORT(function, name, GLIBC_2_34)

#endif
