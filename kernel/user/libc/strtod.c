/* strtod, correctly rounded. An estimate in long double says between which two doubles the number
 * lies, and an exact comparison with their midpoint says which is nearer. */
#include "decimal.h"

#include <ctype.h>
#include <errno.h>
#include <float.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

enum {
    /* Far beyond the range of a double, and far from overflowing. */
    EXPONENT_LIMIT = 100000000
};

/* The number is about leading * 10^scale, or for hexadecimal leading * 2^scale. */
struct numeral {
    uint64_t leading;
    long scale;
    int leading_digits;
    bool inexact;       /* a digit that is not 0 did not fit */
    const char *digits; /* from the first that is not 0, with any point among them */
    const char *digits_end;
};

static bool is_digit_of(unsigned base, char c)
{
    return base == 16 ? isxdigit(c) : isdigit(c);
}

static bool starts_number(unsigned base, const char *text)
{
    return is_digit_of(base, text[text[0] == '.']);
}

static const char *read_digits(struct numeral *numeral, const char *at, unsigned base)
{
    int step = base == 16 ? 4 : 1;
    for (bool fraction = false; is_digit_of(base, *at) || (*at == '.' && !fraction); at++) {
        if (*at == '.') {
            fraction = true;
            continue;
        }
        unsigned digit = (unsigned)(isdigit(*at) ? *at - '0' : tolower(*at) - 'a' + 10);
        if (numeral->leading == 0)
            numeral->digits = at;
        if (numeral->leading < UINT64_MAX / base) {
            numeral->leading = numeral->leading * base + digit;
            numeral->leading_digits += numeral->leading != 0;
        } else {
            numeral->scale += step;
            numeral->inexact |= digit != 0;
        }
        numeral->scale -= fraction ? step : 0;
    }
    return numeral->digits_end = at;
}

static const char *read_exponent(struct numeral *numeral, const char *at, char letter)
{
    if (tolower(*at) != letter)
        return at;
    const char *digit = at + 1 + (at[1] == '+' || at[1] == '-');
    if (!isdigit(*digit))
        return at;
    long exponent = 0;
    for (; isdigit(*digit); digit++)
        exponent = exponent < EXPONENT_LIMIT ? exponent * 10 + *digit - '0' : exponent;
    numeral->scale += at[1] == '-' ? -exponent : exponent;
    return digit;
}

static long double scaled(uint64_t value, long double base, long exponent)
{
    long double power = 1;
    for (long rest = labs(exponent); rest != 0; rest /= 2) {
        if (rest % 2 != 0)
            power *= base;
        base *= base;
    }
    return exponent < 0 ? (long double)value / power : (long double)value * power;
}

/* Returns the sign of numeral - value. */
static int compare(const struct numeral *numeral, long double value)
{
    struct decimal decimal;
    capos_decimal_of(&decimal, value);
    long exponent = numeral->scale + numeral->leading_digits - 1;
    if (exponent != decimal.exponent)
        return exponent < decimal.exponent ? -1 : 1;
    long index = 0;
    for (const char *at = numeral->digits; at < numeral->digits_end; at++) {
        int difference = *at == '.' ? 0 : *at - capos_decimal_digit(&decimal, index++);
        if (difference != 0)
            return difference;
    }
    return index < decimal.count ? -1 : 0;
}

static double nearest(const struct numeral *numeral)
{
    long double estimate = scaled(numeral->leading, 10, numeral->scale);
    union {
        double value;
        uint64_t bits;
    } below = {(double)estimate}, above;
    if (below.value > estimate)
        below.bits--;
    if (below.value > DBL_MAX)
        return below.value;
    above.bits = below.bits + 1;

    long double bound = below.value < DBL_MAX ? above.value : 0x1p1024L;
    int side = compare(numeral, (below.value + bound) / 2);
    return side > 0 || (side == 0 && below.bits % 2 != 0) ? above.value : below.value;
}

/* Leaves `text` alone if no number starts there. */
static double read_magnitude(const char **text)
{
    const char *at = *text;
    if (strncasecmp(at, "inf", 3) == 0) {
        *text += strncasecmp(at, "infinity", 8) == 0 ? 8 : 3;
        return __builtin_inf();
    }
    if (strncasecmp(at, "nan", 3) == 0) {
        *text += 3;
        return __builtin_nan("");
    }
    struct numeral numeral = {0};
    bool hexadecimal = strncasecmp(at, "0x", 2) == 0 && starts_number(16, at + 2);
    if (hexadecimal)
        *text = read_exponent(&numeral, read_digits(&numeral, at + 2, 16), 'p');
    else if (starts_number(10, at))
        *text = read_exponent(&numeral, read_digits(&numeral, at, 10), 'e');
    if (numeral.leading == 0)
        return 0;

    double value = hexadecimal ? (double)scaled(numeral.leading | numeral.inexact, 2, numeral.scale)
                               : nearest(&numeral);
    if (value > DBL_MAX || value < DBL_MIN)
        errno = ERANGE;
    return value;
}

double strtod(const char *restrict text, char **restrict end)
{
    const char *sign = text;
    while (isspace(*sign))
        sign++;
    const char *start = sign + (*sign == '+' || *sign == '-');
    const char *after = start;
    double value = read_magnitude(&after);
    if (end)
        *end = (char *)(after == start ? text : after);
    return *sign == '-' && after != start ? -value : value;
}

double atof(const char *text)
{
    return strtod(text, NULL);
}
