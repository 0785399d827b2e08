#include "format.h"

#include "sizes.h"

#include <ctype.h>
#include <errno.h>
#include <limits.h>
#include <stdint.h>
#include <string.h>

void capos_format_put(struct sink *sink, const char *bytes, size_t size)
{
    sink->take(sink, bytes, size);
    sink->length += size;
}

static void repeat(struct sink *sink, char c, size_t count)
{
    while (count-- > 0)
        capos_format_put(sink, &c, 1);
}

static size_t shortfall(size_t wanted, size_t length)
{
    return wanted > length ? wanted - length : 0;
}

void capos_format_open(struct sink *sink, const struct field *field, const char *prefix,
                       size_t length)
{
    size_t padding = field->left ? 0 : shortfall(field->width, strlen(prefix) + length);
    repeat(sink, ' ', field->zeros ? 0 : padding);
    capos_format_put(sink, prefix, strlen(prefix));
    repeat(sink, '0', field->zeros ? padding : 0);
}

static void put_text(struct sink *sink, struct field field, const char *text, size_t length)
{
    field.zeros = false;
    capos_format_open(sink, &field, "", length);
    capos_format_put(sink, text, length);
}

static void put_string(struct sink *sink, struct field field, const char *text)
{
    text = text ? text : "(null)";
    put_text(sink, field, text, strnlen(text, (size_t)field.precision));
}

static void put_integer(struct sink *sink, struct field field, const char *prefix, uint64_t value,
                        unsigned base)
{
    const char *alphabet = field.conversion == 'X' ? "0123456789ABCDEF" : "0123456789abcdef";
    char digits[22];
    size_t count = 0;
    for (; value != 0; value /= base)
        digits[sizeof digits - ++count] = alphabet[value % base];

    size_t zeros = shortfall(field.precision < 0 ? 1 : (size_t)field.precision, count);
    if (base == 8 && field.alternate && zeros == 0)
        zeros = 1;
    field.zeros &= field.precision < 0;
    capos_format_open(sink, &field, prefix, zeros + count);
    repeat(sink, '0', zeros);
    capos_format_put(sink, digits + sizeof digits - count, count);
}

static void convert_integer(struct sink *sink, struct field field, va_list *arguments)
{
    unsigned spare_bits = 64 - 8 * capos_integer_bytes(field.size);
    uint64_t raised = spare_bits ? (uint64_t)va_arg(*arguments, unsigned) << spare_bits
                                 : va_arg(*arguments, uint64_t);
    uint64_t value = raised >> spare_bits;
    char conversion = field.conversion;
    if (conversion == 'd' || conversion == 'i') {
        bool negative = (int64_t)raised < 0;
        value = negative ? -raised >> spare_bits : value;
        put_integer(sink, field, capos_format_sign(&field, negative), value, 10);
    } else if (conversion == 'u' || conversion == 'o') {
        put_integer(sink, field, "", value, conversion == 'o' ? 8 : 10);
    } else {
        const char prefix[] = {'0', conversion, '\0'};
        put_integer(sink, field, field.alternate && value != 0 ? prefix : "", value, 16);
    }
}

/* Returns whether there is such a conversion. Wide characters have none. */
static bool convert(struct sink *sink, struct field field, va_list *arguments)
{
    char conversion = field.conversion;
    if (conversion == '\0')
        return false;
    if (strchr("diuoxX", conversion)) {
        convert_integer(sink, field, arguments);
    } else if (strchr("aefgAEFG", conversion)) {
        capos_format_float(sink, field,
                           field.size == 'L' ? va_arg(*arguments, long double)
                                             : (long double)va_arg(*arguments, double));
    } else if (conversion == 's' && !field.size) {
        put_string(sink, field, va_arg(*arguments, const char *));
    } else if (conversion == 'c' && !field.size) {
        put_text(sink, field, &(char){(char)va_arg(*arguments, int)}, 1);
    } else if (conversion == 'p') {
        void *pointer = va_arg(*arguments, void *);
        if (pointer)
            put_integer(sink, field, "0x", (uintptr_t)pointer, 16);
        else
            put_text(sink, field, "(nil)", 5);
    } else if (conversion == 'm') {
        put_string(sink, field, strerror(errno));
    } else if (conversion == 'n') {
        memcpy(va_arg(*arguments, void *), &sink->length, capos_integer_bytes(field.size));
    } else if (conversion == '%') {
        capos_format_put(sink, "%", 1);
    } else {
        return false;
    }
    return true;
}

/* A number beyond INT_MAX stays beyond it. */
static long read_number(const char **format, va_list *arguments)
{
    if (**format == '*') {
        ++*format;
        return va_arg(*arguments, int);
    }
    long number = 0;
    for (; isdigit(**format); ++*format)
        number = number <= INT_MAX ? number * 10 + **format - '0' : number;
    return number;
}

/* Starts after the '%', and returns the place of the conversion's letter. */
static const char *read_field(struct field *field, const char *at, va_list *arguments)
{
    *field = (struct field){.precision = -1};
    for (; *at && strchr("-+ #0'", *at); at++) {
        field->left |= *at == '-';
        field->plus |= *at == '+';
        field->space |= *at == ' ';
        field->alternate |= *at == '#';
        field->zeros |= *at == '0';
    }
    long width = read_number(&at, arguments);
    field->left |= width < 0;
    field->width = (size_t)(width < 0 ? -width : width);
    if (*at == '.') {
        at++;
        long precision = read_number(&at, arguments);
        field->precision = precision < 0 ? -1 : precision;
    }
    field->size = capos_read_size(&at);
    field->conversion = *at;
    return at;
}

/* Returns 0 or an error number. */
static int format_all(struct sink *sink, const char *format, va_list *arguments)
{
    for (;; format++) {
        size_t plain = strcspn(format, "%");
        capos_format_put(sink, format, plain);
        if (sink->length > INT_MAX)
            return EOVERFLOW;
        if (format[plain] == '\0')
            return 0;
        struct field field;
        format = read_field(&field, format + plain + 1, arguments);
        if (field.width > INT_MAX || field.precision > INT_MAX)
            return EOVERFLOW;
        size_t start = sink->length;
        if (!convert(sink, field, arguments))
            return EINVAL;
        repeat(sink, ' ', shortfall(field.width, sink->length - start));
    }
}

int capos_format(struct sink *sink, const char *format, va_list arguments)
{
    va_list rest;
    va_copy(rest, arguments);
    int error = format_all(sink, format, &rest);
    va_end(rest);
    if (error == 0)
        return (int)sink->length;
    errno = error;
    return -1;
}
