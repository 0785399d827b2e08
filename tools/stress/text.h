/* Formatting and output without a C library. */
#ifndef STRESS_TEXT_H
#define STRESS_TEXT_H

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>

#define PRINTF_LIKE(at, first) __attribute__((format(printf, at, first)))

/* What %llu prints on every target, and aligned for atomic access on 32-bit ones. */
typedef unsigned long long u64 __attribute__((aligned(8)));

/* All zero is empty. It is always terminated, and drops what does not fit. */
struct text {
    size_t length;
    char bytes[504];
};

/* Knows %s, %u, %x, %llu and %llx, with a width and the flags - and 0. */
PRINTF_LIKE(2, 3) void text_add(struct text *text, const char *format, ...);
PRINTF_LIKE(2, 0) void text_add_list(struct text *text, const char *format, va_list arguments);

/* `value` / 10^`places`, without trailing zeros. */
struct text text_decimal(u64 value, unsigned places);

bool text_equal(const char *a, const char *b);

/* Writes to the report, which is standard output. */
PRINTF_LIKE(1, 2) void print(const char *format, ...);

/* Whether any of the report was lost. */
bool print_failed(void);

/* Logs "park-stress: " and one line. Any thread may call it. */
PRINTF_LIKE(1, 2) void complain(const char *format, ...);

/* Replaces the progress line. Does nothing unless the log is a terminal. */
void show_progress(const char *line);

#endif
