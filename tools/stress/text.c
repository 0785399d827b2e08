#include "text.h"

#include "platform.h"

#define ERASE_LINE "\r\033[K"

struct field {
    size_t width;
    bool left;
    char fill;
};

static bool report_lost;

static void add_byte(struct text *text, char byte)
{
    if (text->length + 1 < sizeof text->bytes)
        text->bytes[text->length++] = byte;
    text->bytes[text->length] = '\0';
}

static void add_string(struct text *text, const char *string, struct field field)
{
    size_t length = 0;
    while (string[length])
        length++;
    for (size_t i = length; !field.left && i < field.width; i++)
        add_byte(text, field.fill);
    for (size_t i = 0; i < length; i++)
        add_byte(text, string[i]);
    for (size_t i = length; field.left && i < field.width; i++)
        add_byte(text, ' ');
}

static void add_number(struct text *text, u64 value, unsigned base, struct field field)
{
    char digits[sizeof "18446744073709551615"] = {0};
    size_t first = sizeof digits - 1;
    do {
        digits[--first] = "0123456789abcdef"[value % base];
        value /= base;
    } while (value != 0);
    add_string(text, digits + first, field);
}

static const char *parse_field(const char *at, struct field *field)
{
    field->left = *at == '-';
    at += field->left;
    field->fill = *at == '0' ? '0' : ' ';
    for (field->width = 0; *at >= '0' && *at <= '9'; at++)
        field->width = field->width * 10 + (size_t)(*at - '0');
    return at;
}

void text_add_list(struct text *text, const char *format, va_list arguments)
{
    for (const char *at = format; *at; at++) {
        if (*at != '%') {
            add_byte(text, *at);
            continue;
        }
        struct field field;
        at = parse_field(at + 1, &field);
        if (*at == 's') {
            add_string(text, va_arg(arguments, const char *), field);
            continue;
        }
        bool wide = *at == 'l';
        u64 value = wide ? va_arg(arguments, unsigned long long) : va_arg(arguments, unsigned);
        at += wide ? 2 : 0;
        add_number(text, value, *at == 'x' ? 16 : 10, field);
    }
}

void text_add(struct text *text, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    text_add_list(text, format, arguments);
    va_end(arguments);
}

struct text text_decimal(u64 value, unsigned places)
{
    struct text text = {0};
    u64 unit = 1;
    for (unsigned i = 0; i < places; i++)
        unit *= 10;
    text_add(&text, "%llu%s", value / unit, value % unit != 0 ? "." : "");
    for (value %= unit; value != 0; value %= unit) {
        value *= 10;
        text_add(&text, "%llu", value / unit);
    }
    return text;
}

bool text_equal(const char *a, const char *b)
{
    while (*a && *a == *b) {
        a++;
        b++;
    }
    return *a == *b;
}

void print(const char *format, ...)
{
    struct text text = {0};
    va_list arguments;
    va_start(arguments, format);
    text_add_list(&text, format, arguments);
    va_end(arguments);
    if (!platform_write(PLATFORM_REPORT, text.bytes, text.length))
        report_lost = true;
}

bool print_failed(void)
{
    return report_lost;
}

void complain(const char *format, ...)
{
    struct text text = {0};
    va_list arguments;
    text_add(&text, "%spark-stress: ", platform_log_is_terminal() ? ERASE_LINE : "");
    va_start(arguments, format);
    text_add_list(&text, format, arguments);
    va_end(arguments);
    /* In place of the terminator, so that a line that was cut short still ends. */
    text.bytes[text.length] = '\n';
    platform_write(PLATFORM_LOG, text.bytes, text.length + 1);
}

void show_progress(const char *line)
{
    struct text text = {0};
    text_add(&text, ERASE_LINE "%s", line);
    if (platform_log_is_terminal())
        platform_write(PLATFORM_LOG, text.bytes, text.length);
}
