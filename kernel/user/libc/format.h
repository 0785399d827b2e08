/* The formatter behind every printf. */
#ifndef CAPOS_LIBC_FORMAT_H
#define CAPOS_LIBC_FORMAT_H

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>

struct sink {
    void (*take)(struct sink *sink, const char *bytes, size_t size);
    size_t length; /* of all that it has been given before */
};

/* Returns the length of the output, or -1 with errno set. */
int capos_format(struct sink *sink, const char *format, va_list arguments);

/* One conversion specification. */
struct field {
    bool left, plus, space, alternate, zeros;
    size_t width;
    long precision; /* negative if there is none */
    char size;      /* as capos_read_size returns it */
    char conversion;
};

void capos_format_put(struct sink *sink, const char *bytes, size_t size);

/* Puts the padding and the prefix that go before `length` bytes of output. */
void capos_format_open(struct sink *sink, const struct field *field, const char *prefix,
                       size_t length);

void capos_format_float(struct sink *sink, struct field field, long double value);

static inline const char *capos_format_sign(const struct field *field, bool negative)
{
    if (negative)
        return "-";
    if (field->plus)
        return "+";
    return field->space ? " " : "";
}

#endif
