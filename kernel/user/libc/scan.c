/* sscanf. Each reader returns how many bytes it took, or 0 if the text does not match. */
#include "sizes.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    LONGEST_NUMBER = 511
};

struct directive {
    void *result; /* null if it is not to be stored */
    size_t width;
    char size;
    char conversion;
    const char *set, *set_end; /* between the brackets of %[ */
};

static void store_integer(const struct directive *directive, uint64_t value)
{
    if (directive->result)
        memcpy(directive->result, &value, capos_integer_bytes(directive->size));
}

static void store_real(const struct directive *directive, double value)
{
    if (!directive->result)
        return;
    if (directive->size == 'L')
        *(long double *)directive->result = value;
    else if (directive->size == 'l')
        *(double *)directive->result = value;
    else
        *(float *)directive->result = (float)value;
}

static size_t read_number(const struct directive *directive, const char *text)
{
    static const char conversions[] = "diuoxXp";
    static const char bases[] = {10, 0, 10, 8, 16, 16, 16};
    char field[LONGEST_NUMBER + 1] = "";
    strncat(field, text, directive->width < LONGEST_NUMBER ? directive->width : LONGEST_NUMBER);
    char *end;
    const char *integer = strchr(conversions, directive->conversion);
    if (integer) {
        uint64_t value = strtoumax(field, &end, bases[integer - conversions]);
        if (end != field)
            store_integer(directive, value);
    } else {
        double value = strtod(field, &end);
        if (end != field)
            store_real(directive, value);
    }
    return (size_t)(end - field);
}

static bool accepts(const struct directive *directive, unsigned char c)
{
    if (directive->conversion != '[')
        return directive->conversion == 'c' || !isspace(c);
    bool negated = *directive->set == '^';
    for (const char *at = directive->set + negated; at < directive->set_end; at++) {
        unsigned char low = (unsigned char)*at;
        if (at[1] == '-' && at + 2 < directive->set_end)
            at += 2;
        if (low <= c && c <= (unsigned char)*at)
            return !negated;
    }
    return negated;
}

static size_t read_characters(const struct directive *directive, const char *text)
{
    size_t length = 0;
    while (length < directive->width && text[length] &&
           accepts(directive, (unsigned char)text[length]))
        length++;
    if (directive->result && length != 0) {
        memcpy(directive->result, text, length);
        if (directive->conversion != 'c')
            ((char *)directive->result)[length] = '\0';
    }
    return length;
}

/* Starts after the '%'. Returns the place of its last character, or null if it is malformed. */
static const char *read_directive(struct directive *directive, const char *at, va_list *arguments)
{
    *directive = (struct directive){0};
    bool stored = *at != '*';
    at += !stored;
    for (; isdigit(*at); at++)
        directive->width = directive->width * 10 + (size_t)(*at - '0');
    directive->size = capos_read_size(&at);
    directive->conversion = *at;
    if (*at == '\0' || !strchr(directive->size ? "diuoxXnaefgAEFG" : "diuoxXnaefgAEFGpcs[", *at))
        return NULL;
    if (directive->width == 0)
        directive->width = *at == 'c' ? 1 : SIZE_MAX;
    if (*at == 'p')
        directive->size = 'l';
    if (stored)
        directive->result = va_arg(*arguments, void *);
    if (*at != '[')
        return at;
    directive->set = at + 1;
    const char *first = directive->set + (*directive->set == '^');
    return directive->set_end = *first ? strchr(first + 1, ']') : NULL;
}

static const char *skip_space(const char *text)
{
    while (isspace(*text))
        text++;
    return text;
}

/* Matches the piece of the format that starts at `*format`, and steps to its last character. */
static bool match_literal(const char **text, const char **format)
{
    bool is_percent = **format == '%';
    *format += is_percent;
    if (is_percent || isspace(**format))
        *text = skip_space(*text);
    if (isspace(**format))
        return true;
    bool matches = **text == **format;
    *text += matches;
    return matches;
}

static bool match_directive(const struct directive *directive, const char *start, const char **text)
{
    if (directive->conversion == 'n') {
        store_integer(directive, (uint64_t)(*text - start));
        return true;
    }
    if (!strchr("c[", directive->conversion))
        *text = skip_space(*text);
    size_t taken = strchr("cs[", directive->conversion) ? read_characters(directive, *text)
                                                        : read_number(directive, *text);
    *text += taken;
    return taken != 0;
}

int vsscanf(const char *restrict text, const char *restrict format, va_list arguments)
{
    va_list rest;
    va_copy(rest, arguments);
    const char *next = text;
    int count = 0;
    bool matches = true;
    for (const char *at = format; *at; at++) {
        struct directive directive;
        if (at[0] != '%' || at[1] == '%') {
            matches = match_literal(&next, &at);
        } else {
            at = read_directive(&directive, at + 1, &rest);
            matches = at && match_directive(&directive, text, &next);
            count += matches && directive.result && directive.conversion != 'n';
        }
        if (!matches)
            break;
    }
    va_end(rest);
    return !matches && count == 0 && *next == '\0' ? EOF : count;
}

int sscanf(const char *restrict text, const char *restrict format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    int count = vsscanf(text, format, arguments);
    va_end(arguments);
    return count;
}
