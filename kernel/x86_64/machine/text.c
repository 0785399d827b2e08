#include "bytes.h"

struct sink {
    char *next;
    char *last; /* kept for the zero byte */
};

static void put(struct sink *sink, char letter)
{
    if (sink->next < sink->last)
        *sink->next++ = letter;
}

static void put_number(struct sink *sink, uint64_t number, unsigned base)
{
    uint64_t weight = 1;
    while (number / weight >= base)
        weight *= base;
    for (; weight; weight /= base)
        put(sink, "0123456789abcdef"[number / weight % base]);
}

size_t format_list(char *text, size_t size, const char *pattern, va_list values)
{
    struct sink sink = {text, text + size - 1};
    for (; *pattern; pattern++) {
        if (*pattern != '%') {
            put(&sink, *pattern);
        } else if (*++pattern == 's') {
            for (const char *string = va_arg(values, const char *); *string; string++)
                put(&sink, *string);
        } else if (*pattern == 'u') {
            put_number(&sink, va_arg(values, unsigned), 10);
        } else {
            put_number(&sink, va_arg(values, uint64_t), *++pattern == 'x' ? 16 : 10);
        }
    }
    *sink.next = '\0';
    return (size_t)(sink.next - text);
}

size_t format(char *text, size_t size, const char *pattern, ...)
{
    va_list values;
    va_start(values, pattern);
    size_t length = format_list(text, size, pattern, values);
    va_end(values);
    return length;
}
