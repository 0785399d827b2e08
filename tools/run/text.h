/* Messages, memory, and text that came from the observed program. */
#ifndef PARK_RUN_TEXT_H
#define PARK_RUN_TEXT_H

#include <stdint.h>
#include <stdio.h>

/* As in timeout(1) and env(1). */
enum {
    EXIT_DEADLOCK = 124,
    EXIT_TROUBLE = 125,
    EXIT_CANNOT_RUN = 126,
    EXIT_NOT_FOUND = 127
};

/* Print "park-run: " and a line on standard error. */
__attribute__((format(printf, 1, 2))) void say(const char *pattern, ...);
__attribute__((format(printf, 2, 3), noreturn)) void fail(int status, const char *pattern, ...);

/* These fail if there is no memory. */
__attribute__((format(printf, 1, 2), returns_nonnull)) char *format(const char *pattern, ...);
__attribute__((returns_nonnull)) void *allocate(size_t count, size_t size); /* zeroed */
__attribute__((returns_nonnull)) void *resize(void *array, size_t count, size_t size);

const char *base_name(const char *path);

/* For a terminal: control characters and invalid UTF-8 appear as \xNN. */
void put_plain(FILE *out, const char *text);

/* A JSON string, or null. Invalid UTF-8 becomes U+FFFD. */
void put_json(FILE *out, const char *text);

struct duration {
    char text[24];
};

/* Three figures and a unit, such as "1.25 ms". */
struct duration duration(uint64_t ns);

static inline const char *plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}

#endif
