#include "text.h"

#include <stdarg.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

__attribute__((noreturn)) static void out_of_memory(void)
{
    fputs("park-run: out of memory\n", stderr);
    exit(EXIT_TROUBLE);
}

__attribute__((format(printf, 1, 0))) static char *format_list(const char *pattern, va_list list)
{
    char *text;
    if (vasprintf(&text, pattern, list) < 0)
        out_of_memory();
    return text;
}

char *format(const char *pattern, ...)
{
    va_list list;
    va_start(list, pattern);
    char *text = format_list(pattern, list);
    va_end(list);
    return text;
}

__attribute__((format(printf, 1, 0))) static void say_list(const char *pattern, va_list list)
{
    char *line = format_list(pattern, list);
    fputs("park-run: ", stderr);
    put_plain(stderr, line);
    fputc('\n', stderr);
    free(line);
}

void say(const char *pattern, ...)
{
    va_list list;
    va_start(list, pattern);
    say_list(pattern, list);
    va_end(list);
}

void fail(int status, const char *pattern, ...)
{
    va_list list;
    va_start(list, pattern);
    say_list(pattern, list);
    va_end(list);
    exit(status);
}

void *allocate(size_t count, size_t size)
{
    void *memory = calloc(count ? count : 1, size);
    if (!memory)
        out_of_memory();
    return memory;
}

void *resize(void *array, size_t count, size_t size)
{
    void *memory = reallocarray(array, count, size);
    if (!memory)
        out_of_memory();
    return memory;
}

void *grow(void *array, size_t count, size_t size)
{
    return array && (count & (count - 1)) != 0 ? array : resize(array, count ? 2 * count : 1, size);
}

void *allocate_pages(size_t size)
{
    void *pages = mmap(NULL, size, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (pages == MAP_FAILED || !pages)
        out_of_memory();
    madvise(pages, size, MADV_NOHUGEPAGE);
    return pages;
}

void free_pages(void *pages, size_t size)
{
    munmap(pages, size);
}

void buffer_open(struct buffer *buffer)
{
    buffer->stream = open_memstream(&buffer->bytes, &buffer->size);
    if (!buffer->stream)
        out_of_memory();
}

void buffer_close(struct buffer *buffer)
{
    if (ferror(buffer->stream) || fclose(buffer->stream) != 0)
        out_of_memory();
}

const char *base_name(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

/* Returns the length of the UTF-8 sequence at `text`, or 0 if there is no valid one. */
static size_t decode(const char *text, uint32_t *code)
{
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char *bytes = (const unsigned char *)text;
    *code = bytes[0];
    if (*code < 0x80)
        return 1;
    if (*code < 0xc0 || *code >= 0xf8)
        return 0;
    size_t length = 2 + (size_t)(*code >= 0xe0) + (size_t)(*code >= 0xf0);
    *code &= 0x7fU >> length;
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        *code = *code << 6 | (bytes[i] & 0x3fU);
    }
    bool surrogate = *code >= 0xd800 && *code <= 0xdfff;
    return *code < least[length] || *code > 0x10ffff || surrogate ? 0 : length;
}

static bool is_control(uint32_t code)
{
    return code < 0x20 || (code >= 0x7f && code < 0xa0);
}

void put_plain_without(FILE *out, const char *text, const char *forbidden)
{
    while (*text) {
        uint32_t code;
        size_t length = decode(text, &code);
        if (length == 0 || is_control(code) || strchr(forbidden, *text)) {
            fprintf(out, "\\x%02x", (unsigned char)*text++);
        } else {
            fwrite(text, 1, length, out);
            text += length;
        }
    }
}

void put_plain(FILE *out, const char *text)
{
    put_plain_without(out, text, "");
}

void print_and_free(char *text)
{
    put_plain(stderr, text);
    free(text);
}

void put_json(FILE *out, const char *text)
{
    if (!text) {
        fputs("null", out);
        return;
    }
    fputc('"', out);
    while (*text) {
        uint32_t code;
        size_t length = decode(text, &code);
        if (length == 0)
            fputs("\\ufffd", out);
        else if (code == '"' || code == '\\')
            fprintf(out, "\\%c", *text);
        else if (is_control(code) || code == '<') /* viewers paste traces into HTML */
            fprintf(out, "\\u%04x", code);
        else
            fwrite(text, 1, length, out);
        text += length ? length : 1;
    }
    fputc('"', out);
}

void put_json_and_free(FILE *out, char *text)
{
    put_json(out, text);
    free(text);
}

struct duration duration(uint64_t ns)
{
    static const char *const units[] = {"ns", "us", "ms", "s"};
    double value = (double)ns;
    size_t unit = 0;
    for (; unit < 3 && value >= 999.5; unit++)
        value /= 1000;
    int decimals = unit == 0 ? 0 : (value < 99.95) + (value < 9.995);
    struct duration result;
    snprintf(result.text, sizeof result.text, "%.*f %s", decimals, value, units[unit]);
    return result;
}
