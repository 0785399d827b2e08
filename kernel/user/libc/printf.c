/* The printf family, but for vfprintf, which is with the streams. */
#include "format.h"

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct buffer_sink {
    struct sink sink;
    char *next;
    size_t room;
};

static void take_into_buffer(struct sink *sink, const char *bytes, size_t size)
{
    struct buffer_sink *buffer = (struct buffer_sink *)sink;
    size = size < buffer->room ? size : buffer->room;
    if (size == 0)
        return;
    memcpy(buffer->next, bytes, size);
    buffer->next += size;
    buffer->room -= size;
}

int vsnprintf(char *restrict buffer, size_t size, const char *restrict format, va_list arguments)
{
    struct buffer_sink sink = {{take_into_buffer, 0}, buffer, size == 0 ? 0 : size - 1};
    int length = capos_format(&sink.sink, format, arguments);
    if (size != 0)
        *sink.next = '\0';
    return length;
}

int vsprintf(char *restrict buffer, const char *restrict format, va_list arguments)
{
    return vsnprintf(buffer, SIZE_MAX, format, arguments);
}

int vasprintf(char **restrict text, const char *restrict format, va_list arguments)
{
    /* capos_format reads a copy of the arguments, so they serve twice. */
    int length = vsnprintf(NULL, 0, format, arguments);
    *text = length < 0 ? NULL : malloc((size_t)length + 1);
    return *text ? vsnprintf(*text, (size_t)length + 1, format, arguments) : -1;
}

int vprintf(const char *restrict format, va_list arguments)
{
    return vfprintf(stdout, format, arguments);
}

#define RETURN_WITH_ARGUMENTS(call) \
    va_list arguments;              \
    va_start(arguments, format);    \
    int length = call;              \
    va_end(arguments);              \
    return length

int printf(const char *restrict format, ...)
{
    RETURN_WITH_ARGUMENTS(vprintf(format, arguments));
}

int fprintf(FILE *restrict stream, const char *restrict format, ...)
{
    RETURN_WITH_ARGUMENTS(vfprintf(stream, format, arguments));
}

int sprintf(char *restrict buffer, const char *restrict format, ...)
{
    RETURN_WITH_ARGUMENTS(vsprintf(buffer, format, arguments));
}

int snprintf(char *restrict buffer, size_t size, const char *restrict format, ...)
{
    RETURN_WITH_ARGUMENTS(vsnprintf(buffer, size, format, arguments));
}

int asprintf(char **restrict text, const char *restrict format, ...)
{
    RETURN_WITH_ARGUMENTS(vasprintf(text, format, arguments));
}
