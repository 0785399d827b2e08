/* %a, %e, %f and %g, exact to any precision. */
#include "decimal.h"
#include "format.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

enum {
    DEFAULT_PRECISION = 6,
    HEX_DIGITS = 16 /* after the point */
};

/* What to print: digit `first` and those after it, with the point after `whole` of them. */
struct layout {
    char prefix[4];
    long first;
    long whole;
    long fraction;
    char exponent[16];
};

static void set_exponent(struct layout *layout, char letter, int least_digits, int exponent)
{
    snprintf(layout->exponent, sizeof layout->exponent, "%c%+.*d", letter, least_digits, exponent);
}

static void lay_out_scientific(struct layout *layout, struct decimal *number, long precision)
{
    capos_decimal_round(number, precision + 1);
    layout->fraction = precision;
    set_exponent(layout, 'e', 2, number->exponent);
}

static void lay_out_fixed(struct layout *layout, struct decimal *number, long precision)
{
    capos_decimal_round(number, number->exponent + 1 + precision);
    layout->fraction = precision;
    if (number->exponent < 0)
        layout->first = number->exponent;
    else
        layout->whole += number->exponent;
}

static void lay_out_general(struct layout *layout, struct decimal *number, long precision,
                            bool keep_zeros)
{
    long significant = precision == 0 ? 1 : precision;
    capos_decimal_round(number, significant);
    long after_first = (keep_zeros ? significant : number->count) - 1;
    if (number->exponent < -4 || number->exponent >= significant) {
        lay_out_scientific(layout, number, after_first);
    } else {
        long fraction = after_first - number->exponent;
        lay_out_fixed(layout, number, fraction > 0 ? fraction : 0);
    }
}

/* `number` gets hexadecimal digits, of which the first is 1, or 2 after rounding up. */
static void lay_out_hexadecimal(struct layout *layout, struct decimal *number, long precision,
                                long double value)
{
    struct binary binary = capos_binary_of(value);
    __uint128_t digits = 0;
    int exponent = 0;
    if (binary.mantissa != 0) {
        int zeros = __builtin_clzll(binary.mantissa);
        digits = (__uint128_t)binary.mantissa << (zeros + 1);
        exponent = binary.exponent + 63 - zeros;
    }
    if (precision >= 0 && precision < HEX_DIGITS) {
        long dropped = 4 * (HEX_DIGITS - precision);
        digits += ((__uint128_t)1 << (dropped - 1)) - 1 + (digits >> dropped & 1);
    }
    number->count = 0;
    for (int i = 0; i <= HEX_DIGITS; i++) {
        number->digits[i] = "0123456789abcdef"[(digits >> 4 * (HEX_DIGITS - i)) % 16];
        if (i == 0 || number->digits[i] != '0')
            number->count = i + 1;
    }
    layout->fraction = precision < 0 ? number->count - 1 : precision;
    strncat(layout->prefix, "0x", 3);
    set_exponent(layout, 'p', 1, exponent);
}

static void put_in_case(struct sink *sink, const struct field *field, char c)
{
    c = (char)(isupper(field->conversion) ? toupper(c) : c);
    capos_format_put(sink, &c, 1);
}

static void put_number(struct sink *sink, const struct field *field, struct layout *layout,
                       const struct decimal *number)
{
    bool point = layout->fraction > 0 || field->alternate;
    long digits = layout->whole + layout->fraction;
    if (field->conversion == 'A')
        *strchr(layout->prefix, 'x') = 'X';
    capos_format_open(sink, field, layout->prefix,
                      (size_t)digits + point + strlen(layout->exponent));
    for (long i = 0; i < digits; i++) {
        put_in_case(sink, field, capos_decimal_digit(number, layout->first + i));
        if (point && i + 1 == layout->whole)
            capos_format_put(sink, ".", 1);
    }
    for (const char *c = layout->exponent; *c; c++)
        put_in_case(sink, field, *c);
}

void capos_format_float(struct sink *sink, struct field field, long double value)
{
    const char *sign = capos_format_sign(&field, __builtin_signbit(value));
    if (!__builtin_isfinite(value)) {
        field.zeros = false;
        capos_format_open(sink, &field, sign, 3);
        for (const char *c = __builtin_isnan(value) ? "nan" : "inf"; *c; c++)
            put_in_case(sink, &field, *c);
        return;
    }

    struct layout layout = {.prefix = {*sign}, .whole = 1};
    struct decimal number;
    int style = tolower(field.conversion);
    long precision = field.precision < 0 ? DEFAULT_PRECISION : field.precision;
    if (style != 'a')
        capos_decimal_of(&number, value);

    if (style == 'a')
        lay_out_hexadecimal(&layout, &number, field.precision, value);
    else if (style == 'e')
        lay_out_scientific(&layout, &number, precision);
    else if (style == 'f')
        lay_out_fixed(&layout, &number, precision);
    else
        lay_out_general(&layout, &number, precision, field.alternate);
    put_number(sink, &field, &layout, &number);
}
