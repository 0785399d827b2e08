/* The exact decimal digits of a floating-point number, for printf. */
#ifndef CAPOS_LIBC_DECIMAL_H
#define CAPOS_LIBC_DECIMAL_H

#include <stdint.h>

enum {
    /* The longest is a mantissa of 64 bits times 5^16445, with 11,514 digits. */
    DECIMAL_MAX_DIGITS = 11520
};

/* The number is mantissa * 2^exponent. */
struct binary {
    uint64_t mantissa;
    int exponent;
};

/* The number is D.DDD... * 10^exponent. Neither the first digit nor the last is 0, so zero has no
 * digits, and its exponent is 0. */
struct decimal {
    int count;
    int exponent;
    char digits[DECIMAL_MAX_DIGITS];
};

/* Both take a finite value, and ignore its sign. */
struct binary capos_binary_of(long double value);
void capos_decimal_of(struct decimal *decimal, long double value);

/* Keeps at most `count` digits, which may be none or fewer. A tie goes to the even digit. */
void capos_decimal_round(struct decimal *decimal, long count);

/* Zero beyond either end. */
static inline char capos_decimal_digit(const struct decimal *decimal, long index)
{
    return (char)(index >= 0 && index < decimal->count ? decimal->digits[index] : '0');
}

#endif
