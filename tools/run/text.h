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

/* Makes room for one more in an array of `count` that has only ever been grown by this. */
__attribute__((returns_nonnull)) void *grow(void *array, size_t count, size_t size);

/* Zeroed, and only paid for where it is touched. */
__attribute__((returns_nonnull)) void *allocate_pages(size_t size);
void free_pages(void *pages, size_t size);

/* A stream into memory. Once it is closed, the caller frees `bytes`. */
struct buffer {
    FILE *stream;
    char *bytes;
    size_t size;
};

void buffer_open(struct buffer *buffer);
void buffer_close(struct buffer *buffer);

static inline int compare(uint64_t a, uint64_t b)
{
    return (a > b) - (a < b);
}

const char *base_name(const char *path);

/* For a terminal: control characters and invalid UTF-8 appear as \xNN. */
void put_plain(FILE *out, const char *text);
void put_plain_without(FILE *out, const char *text, const char *forbidden); /* so do those */
void print_and_free(char *text);                                            /* on standard error */

/* A JSON string, or null. Invalid UTF-8 becomes U+FFFD. */
void put_json(FILE *out, const char *text);
void put_json_and_free(FILE *out, char *text);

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
