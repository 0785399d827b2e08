/* usage: formats SEED ROUNDS
 *
 * Prints and reads numbers in many ways. The test compares the output with the host's. */
#include "check.h"

#include <errno.h>
#include <float.h>
#include <inttypes.h>
#include <limits.h>
#include <string.h>

static unsigned long state;

static unsigned long below(unsigned long limit)
{
    return next_random(&state) % limit;
}

static const char *random_format(const char *flags, const char *size, const char *conversions)
{
    static char format[32];
    int length = snprintf(format, sizeof format, "%%");
    for (; *flags; flags++) {
        if (below(4) == 0)
            format[length++] = *flags;
    }
    if (below(2))
        length += snprintf(format + length, 4, "%lu", 1 + below(30));
    if (below(3))
        length += snprintf(format + length, 4, ".%lu", below(below(8) ? 18 : 60));
    snprintf(format + length, 8, "%s%c", size, conversions[below(strlen(conversions))]);
    printf("%s ", format);
    return format;
}

/* Ties and carries are rare among random bits, so most have few digits. */
static double random_double(void)
{
    static const double edges[] = {0.0,
                                   -0.0,
                                   0.5,
                                   1.5,
                                   2.5,
                                   9.5,
                                   0.05,
                                   99.95,
                                   999999.5,
                                   1e-4,
                                   9.9999e-5,
                                   1e15,
                                   1e22,
                                   1e23,
                                   DBL_MAX,
                                   DBL_MIN,
                                   __builtin_inf(),
                                   -__builtin_inf(),
                                   __builtin_nan("")};
    unsigned long bits = next_random(&state);
    double any;
    memcpy(&any, &bits, sizeof any);
    switch (below(4)) {
    case 0:
        return edges[below(COUNT(edges))];
    case 1:
        return __builtin_isnormal(any) ? any : 1;
    case 2:
        return (double)(int)bits / (double)(1UL << bits % 40);
    default:
        return (double)(short)bits / 1000;
    }
}

static void read_double(const char *text)
{
    char *end;
    errno = 0;
    double value = strtod(text, &end);
    int overflowed = errno == ERANGE && !(value < 1 && value > -1);
    printf("'%s' %.17g %td %d\n", text, value, end - text, overflowed);
}

static void one_round(void)
{
    static const char *const sizes[] = {"hh", "h", "", "l", "ll", "z", "j", "t"};
    unsigned long size = below(COUNT(sizes));
    unsigned long integer = below(8) ? next_random(&state) >> below(64) : 0;
    const char *format = random_format("-+ #0", sizes[size], "diuoxX");
    printf(" %d\n", size < 3 ? printf(format, (int)integer) : printf(format, integer));

    double value = random_double();
    /* glibc drops the zeros of a %#g that rounds up to a power of ten, against the standard. */
    format = below(2) ? random_format("-+ #0", "", "aAeEfF") : random_format("-+ 0", "", "gG");
    printf(" %d\n", printf(format, value));
    printf(" %d\n", printf(random_format("-+ 0", "L", "efg"), value / 3.0L));
    printf(" %d\n", printf(random_format("-", "", "s"), "some text"));

    char text[128];
    snprintf(text, sizeof text, "%.*e", (int)below(25), value);
    read_double(text);
    snprintf(text, sizeof text, "%a", value);
    read_double(text);
    /* Halfway between two doubles, or all but. */
    long double halfway = (long double)(next_random(&state) >> 10 | 1) / (1UL << below(40));
    snprintf(text, sizeof text, "%.*Lf", (int)below(45), halfway);
    read_double(text);
}

static void print_edges(void)
{
    printf("%f %.1080f\n", DBL_MAX, 0x1p-1074);
    printf("%.30Le %.30Le %Lg\n", LDBL_MAX, LDBL_MIN * LDBL_EPSILON, LDBL_MIN);
    printf("%#g %#.0g %#.3g %#g\n", 1.0, 2.0, 1e-7, 0.0);
    printf("%*d|%-*d|%*d|%.*f|%.*f\n", 5, 1, 5, 2, -5, 3, 2, 1.005, -1, 1.5);
    printf("%c|%3c|%-3c|%%|%p|%p|%10p\n", 'a', 'b', 'c', (void *)0x1234, NULL, NULL);
    printf("%d %ld %" PRIu64 " %" PRIx32 "\n", INT_MIN, LONG_MIN, UINT64_MAX, UINT32_MAX);
    int count = 0;
    printf("four%n", &count);
    printf(" %d\n", count);
    for (size_t size = 0; size < 8; size++) {
        char small[] = "#########";
        int length = snprintf(small, size, "%d", 123456 + count);
        printf("%d %s %s\n", length, small, small + size);
    }
}

static void read_edges(void)
{
    static const char *const texts[] = {"",
                                        " ",
                                        "-",
                                        "+.",
                                        ".5",
                                        "5.",
                                        "1e",
                                        "1e+",
                                        "1e+2x",
                                        "  -0",
                                        "0x",
                                        "0xg",
                                        "0x1F",
                                        "0x.8p1",
                                        "077",
                                        "zz",
                                        "1.2.3",
                                        "inf",
                                        "-Infinity",
                                        "infinite",
                                        "nan",
                                        "1e999",
                                        "1e-999",
                                        "1e99999999999999999999",
                                        "0e999999",
                                        "4.9e-324",
                                        "2.4703282292062327e-324",
                                        "2.4703282292062328e-324",
                                        "2.2250738585072011e-308",
                                        "1.7976931348623158e308",
                                        "1.7976931348623159e308",
                                        "9007199254740993",
                                        "9007199254740993.000000000000000000001",
                                        "0.000000000000000000000000000012345",
                                        "0x1.00000000000008000000001p0",
                                        "9223372036854775807",
                                        "9223372036854775808",
                                        "-9223372036854775808",
                                        "-9223372036854775809",
                                        "18446744073709551615",
                                        "18446744073709551616",
                                        "-1"};
    static const int bases[] = {0, 2, 10, 16, 36};
    for (size_t i = 0; i < COUNT(texts); i++) {
        read_double(texts[i]);
        for (size_t j = 0; j < COUNT(bases); j++) {
            char *end;
            errno = 0;
            long value = strtol(texts[i], &end, bases[j]);
            printf("%ld %td %d ", value, end - texts[i], errno == ERANGE);
            errno = 0;
            unsigned long natural = strtoul(texts[i], NULL, bases[j]);
            printf("%lu %d\n", natural, errno == ERANGE);
        }
    }
}

int main(int argc, char **argv)
{
    CHECK(argc == 3);
    setvbuf(stdout, NULL, _IOFBF, BUFSIZ);
    state = strtoul(argv[1], NULL, 10);
    print_edges();
    read_edges();
    for (long rounds = strtol(argv[2], NULL, 10); rounds > 0; rounds--)
        one_round();
}
