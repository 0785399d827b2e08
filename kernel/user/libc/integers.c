/* Reading integers, their absolute values, and rand. All the long types have 64 bits. */
#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdbool.h>
#include <stdlib.h>

enum {
    MAX_BASE = 36
};

struct integer {
    uint64_t magnitude;
    bool negative;
    bool overflowed;
};

static int digit_value(char c)
{
    if (isdigit(c))
        return c - '0';
    return isalpha(c) ? tolower(c) - 'a' + 10 : MAX_BASE;
}

/* Steps over a "0x", and returns the base to use. */
static int read_prefix(const char **text, int base)
{
    const char *at = *text;
    if ((base == 0 || base == 16) && at[0] == '0' && tolower(at[1]) == 'x' && isxdigit(at[2])) {
        *text += 2;
        return 16;
    }
    if (base != 0)
        return base;
    return *at == '0' ? 8 : 10;
}

static struct integer read_integer(const char *text, char **end, int base)
{
    struct integer read = {0};
    if (base < 0 || base == 1 || base > MAX_BASE) {
        errno = EINVAL;
        return read;
    }
    const char *at = text;
    while (isspace(*at))
        at++;
    if (*at == '+' || *at == '-')
        read.negative = *at++ == '-';
    base = read_prefix(&at, base);
    const char *digits = at;
    for (; digit_value(*at) < base; at++) {
        read.overflowed |= __builtin_mul_overflow(read.magnitude, base, &read.magnitude);
        read.overflowed |=
            __builtin_add_overflow(read.magnitude, digit_value(*at), &read.magnitude);
    }
    if (end)
        *end = (char *)(at == digits ? text : at);
    return read;
}

uintmax_t strtoumax(const char *restrict text, char **restrict end, int base)
{
    struct integer read = read_integer(text, end, base);
    if (read.overflowed) {
        errno = ERANGE;
        return UINTMAX_MAX;
    }
    return read.negative ? -read.magnitude : read.magnitude;
}

intmax_t strtoimax(const char *restrict text, char **restrict end, int base)
{
    struct integer read = read_integer(text, end, base);
    if (read.overflowed || read.magnitude > (uint64_t)INTMAX_MAX + read.negative) {
        errno = ERANGE;
        return read.negative ? INTMAX_MIN : INTMAX_MAX;
    }
    return (intmax_t)(read.negative ? -read.magnitude : read.magnitude);
}

long strtol(const char *restrict text, char **restrict end, int base)
{
    return strtoimax(text, end, base);
}

long long strtoll(const char *restrict text, char **restrict end, int base)
{
    return strtoimax(text, end, base);
}

unsigned long strtoul(const char *restrict text, char **restrict end, int base)
{
    return strtoumax(text, end, base);
}

unsigned long long strtoull(const char *restrict text, char **restrict end, int base)
{
    return strtoumax(text, end, base);
}

int atoi(const char *text)
{
    return (int)strtoimax(text, NULL, 10);
}

long atol(const char *text)
{
    return strtoimax(text, NULL, 10);
}

long long atoll(const char *text)
{
    return strtoimax(text, NULL, 10);
}

intmax_t imaxabs(intmax_t value)
{
    return value < 0 ? -value : value;
}

int abs(int value)
{
    return (int)imaxabs(value);
}

long labs(long value)
{
    return imaxabs(value);
}

long long llabs(long long value)
{
    return imaxabs(value);
}

/* The generator is a counter that is hashed, so threads can share it without a lock. */
static unsigned rand_counter = 1;
static const unsigned rand_step = 0x9e3779b9;

static int scramble(uint64_t value)
{
    for (int round = 0; round < 2; round++)
        value = (value ^ value >> 31) * UINT64_C(0xbf58476d1ce4e5b9);
    return (int)(value >> 33);
}

int rand(void)
{
    return scramble(__atomic_add_fetch(&rand_counter, rand_step, __ATOMIC_RELAXED));
}

int rand_r(unsigned *seed)
{
    return scramble(*seed += rand_step);
}

void srand(unsigned seed)
{
    __atomic_store_n(&rand_counter, seed, __ATOMIC_RELAXED);
}
