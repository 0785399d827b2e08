/* m * 2^-n is m * 5^n with the point moved by n places, so multiplication is all that it takes. */
#include "decimal.h"

#include <stdbool.h>
#include <string.h>

enum {
    LIMB_DIGITS = 9,
    LIMB_BASE = 1000000000,
    /* Of the x87 format, whose mantissa has an explicit leading bit. */
    EXPONENT_MASK = 0x7fff,
    EXPONENT_BIAS = 16383 + 63
};

struct big {
    int count;
    uint32_t limbs[DECIMAL_MAX_DIGITS / LIMB_DIGITS]; /* least significant first */
};

struct binary capos_binary_of(long double value)
{
    struct {
        uint64_t mantissa;
        uint16_t sign_and_exponent;
    } bits;
    memcpy(&bits, &value, sizeof bits);
    int exponent = bits.sign_and_exponent & EXPONENT_MASK;
    return (struct binary){bits.mantissa, (exponent ? exponent : 1) - EXPONENT_BIAS};
}

static void append(struct big *big, uint64_t value)
{
    for (; value != 0; value /= LIMB_BASE)
        big->limbs[big->count++] = (uint32_t)(value % LIMB_BASE);
}

static void multiply_by_power(struct big *big, uint64_t base, int power)
{
    while (power > 0) {
        uint64_t factor = 1;
        for (; power > 0 && factor < LIMB_BASE; power--)
            factor *= base;
        uint64_t carry = 0;
        for (int i = 0; i < big->count; i++) {
            carry += big->limbs[i] * factor;
            big->limbs[i] = (uint32_t)(carry % LIMB_BASE);
            carry /= LIMB_BASE;
        }
        append(big, carry);
    }
}

static void drop_trailing(struct decimal *decimal, char digit)
{
    while (decimal->count > 0 && decimal->digits[decimal->count - 1] == digit)
        decimal->count--;
}

void capos_decimal_of(struct decimal *decimal, long double value)
{
    struct binary binary = capos_binary_of(value);
    decimal->count = 0;
    decimal->exponent = 0;
    if (binary.mantissa == 0)
        return;

    int zeros = __builtin_ctzll(binary.mantissa);
    int exponent = binary.exponent + zeros;
    struct big big;
    big.count = 0;
    append(&big, binary.mantissa >> zeros);
    multiply_by_power(&big, 2, exponent);
    multiply_by_power(&big, 5, -exponent);

    for (int i = big.count; i-- > 0;) {
        for (uint32_t unit = LIMB_BASE / 10; unit != 0; unit /= 10) {
            uint32_t digit = big.limbs[i] / unit % 10;
            if (digit != 0 || decimal->count != 0)
                decimal->digits[decimal->count++] = (char)('0' + digit);
        }
    }
    decimal->exponent = decimal->count - 1 + (exponent < 0 ? exponent : 0);
    drop_trailing(decimal, '0');
}

void capos_decimal_round(struct decimal *decimal, long count)
{
    if (count >= decimal->count)
        return;
    char first_dropped = capos_decimal_digit(decimal, count);
    bool tie = first_dropped == '5' && count + 1 == decimal->count;
    bool up = tie ? (capos_decimal_digit(decimal, count - 1) - '0') % 2 != 0 : first_dropped >= '5';

    decimal->count = count < 0 ? 0 : (int)count;
    drop_trailing(decimal, up ? '9' : '0');
    if (decimal->count > 0) {
        if (up)
            decimal->digits[decimal->count - 1]++;
    } else if (up) {
        decimal->digits[decimal->count++] = '1';
        decimal->exponent++;
    } else {
        decimal->exponent = 0;
    }
}
