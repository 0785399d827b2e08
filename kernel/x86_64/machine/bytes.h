/* The little of a C library that the kernel needs. */
#ifndef CAPOS_MACHINE_BYTES_H
#define CAPOS_MACHINE_BYTES_H

#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

int memcmp(const void *a, const void *b, size_t size);
void *memcpy(void *to, const void *from, size_t size);
void *memmove(void *to, const void *from, size_t size);
void *memset(void *to, int byte, size_t size);
void clear_page(void *page);

/* Like snprintf, for %s, %u, %lu and %lx. Returns the length of what it wrote. */
__attribute__((format(printf, 3, 4))) size_t format(char *text, size_t size, const char *pattern,
                                                    ...);
size_t format_list(char *text, size_t size, const char *pattern, va_list values);

static inline uint64_t smaller(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static inline uint64_t larger(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

#endif
