/* The three standard streams. What one call puts is never mixed with another thread's output. */
#include "foreign.h"
#include "format.h"

#include "runtime/lock.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

struct _IO_FILE {
    struct runtime_lock lock; /* of all but the descriptor */
    int descriptor;
    int mode;
    bool failed;
    bool ended;
    size_t used;
    char buffer[BUFSIZ];
};

static struct _IO_FILE streams[] = {
    {.descriptor = STDIN_FILENO},
    {.descriptor = STDOUT_FILENO, .mode = _IOLBF},
    {.descriptor = STDERR_FILENO, .mode = _IONBF},
};

FILE *const stdin = &streams[STDIN_FILENO];
FILE *const stdout = &streams[STDOUT_FILENO];
FILE *const stderr = &streams[STDERR_FILENO];

/* One call's output to a stream, which is locked meanwhile. */
struct output {
    struct sink sink;
    FILE *stream;
    bool has_newline;
    bool failed;
};

static void drain(struct output *output)
{
    FILE *stream = output->stream;
    if (stream->used != 0 && write(stream->descriptor, stream->buffer, stream->used) < 0)
        output->failed = stream->failed = true;
    stream->used = 0;
}

static void take(struct sink *sink, const char *bytes, size_t size)
{
    struct output *output = (struct output *)sink;
    FILE *stream = output->stream;
    for (size_t i = 0; i < size; i++) {
        if (stream->used == sizeof stream->buffer)
            drain(output);
        stream->buffer[stream->used++] = bytes[i];
        output->has_newline |= bytes[i] == '\n';
    }
}

static struct output begin(FILE *stream)
{
    runtime_lock(&stream->lock);
    return (struct output){.sink.take = take, .stream = stream};
}

/* Returns whether all went well. */
static bool finish(struct output *output)
{
    FILE *stream = output->stream;
    if (stream->mode == _IONBF || (stream->mode == _IOLBF && output->has_newline))
        drain(output);
    runtime_unlock(&stream->lock);
    return !output->failed;
}

static bool put(FILE *stream, const void *bytes, size_t size, const char *ending)
{
    struct output output = begin(stream);
    take(&output.sink, bytes, size);
    take(&output.sink, ending, strlen(ending));
    return finish(&output);
}

int vfprintf(FILE *restrict stream, const char *restrict format, va_list arguments)
{
    struct output output = begin(stream);
    int length = capos_format(&output.sink, format, arguments);
    return finish(&output) ? length : -1;
}

size_t fwrite(const void *restrict items, size_t size, size_t count, FILE *restrict stream)
{
    return size != 0 && put(stream, items, size * count, "") ? count : 0;
}

int fputc(int c, FILE *stream)
{
    unsigned char byte = (unsigned char)c;
    return put(stream, &byte, 1, "") ? byte : EOF;
}

int putc(int c, FILE *stream)
{
    return fputc(c, stream);
}

int putchar(int c)
{
    return fputc(c, stdout);
}

int fputs(const char *restrict text, FILE *restrict stream)
{
    return put(stream, text, strlen(text), "") ? 1 : EOF;
}

int puts(const char *text)
{
    return put(stdout, text, strlen(text), "\n") ? 1 : EOF;
}

void perror(const char *prefix)
{
    if (prefix && *prefix)
        fprintf(stderr, "%s: %s\n", prefix, strerror(errno));
    else
        fprintf(stderr, "%s\n", strerror(errno));
}

static bool flush(FILE *stream)
{
    struct output output = begin(stream);
    drain(&output);
    return finish(&output);
}

int fflush(FILE *stream)
{
    bool flushed = flush(stream ? stream : stdout);
    if (!stream)
        flushed &= flush(stderr);
    return flushed ? 0 : EOF;
}

int setvbuf(FILE *restrict stream, char *restrict buffer, int mode, size_t size)
{
    (void)buffer;
    (void)size;
    if (mode != _IOFBF && mode != _IOLBF && mode != _IONBF) {
        errno = EINVAL;
        return EOF;
    }
    struct output output = begin(stream);
    stream->mode = mode;
    return finish(&output) ? 0 : EOF;
}

void setbuf(FILE *restrict stream, char *restrict buffer)
{
    setvbuf(stream, buffer, buffer ? _IOFBF : _IONBF, BUFSIZ);
}

int fgetc(FILE *stream)
{
    runtime_lock(&stream->lock);
    if (read(stream->descriptor, NULL, 0) == 0)
        stream->ended = true;
    else
        stream->failed = true;
    runtime_unlock(&stream->lock);
    return EOF;
}

/* musl's strtol reads through a stream of its own, which never runs dry. */
int __uflow(FILE *stream)
{
    (void)stream;
    return EOF;
}

int getc(FILE *stream)
{
    return fgetc(stream);
}

int getchar(void)
{
    return fgetc(stdin);
}

char *fgets(char *restrict line, int size, FILE *restrict stream)
{
    (void)line;
    (void)size;
    fgetc(stream);
    return NULL;
}

size_t fread(void *restrict items, size_t size, size_t count, FILE *restrict stream)
{
    (void)items;
    if (size != 0 && count != 0)
        fgetc(stream);
    return 0;
}

static bool read_flag(FILE *stream, const bool *flag)
{
    runtime_lock(&stream->lock);
    bool set = *flag;
    runtime_unlock(&stream->lock);
    return set;
}

int feof(FILE *stream)
{
    return read_flag(stream, &stream->ended);
}

int ferror(FILE *stream)
{
    return read_flag(stream, &stream->failed);
}

void clearerr(FILE *stream)
{
    runtime_lock(&stream->lock);
    stream->ended = stream->failed = false;
    runtime_unlock(&stream->lock);
}

int fileno(FILE *stream)
{
    return stream->descriptor;
}
