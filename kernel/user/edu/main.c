/* The bundled program `edu`: starts the driver, and has the device compute factorials. */
#include "edu.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    LARGEST = 12 /* whose factorial fits in the device's 32 bits */
};

static int fail(const char *what, int64_t error)
{
    fprintf(stderr, "edu: %s: %s\n", what, cap_error_text(error));
    return 1;
}

static int usage(FILE *stream, int status)
{
    fprintf(stream,
            "usage: edu N... | --help | --version\n"
            "Has QEMU's edu device compute N!, for N up to %d.\n",
            LARGEST);
    return status;
}

static int print_factorial(const struct edu *edu, const char *text)
{
    char *end;
    long n = strtol(text, &end, 10);
    if (end == text || *end || n < 0 || n > LARGEST) {
        fprintf(stderr, "edu: '%s' is not a number from 0 to %d\n", text, LARGEST);
        return 2;
    }
    int64_t result = edu_factorial(edu, (uint32_t)n);
    if (result < 0)
        return fail("the driver did not answer", result);
    printf("%ld! = %lld\n", n, (long long)result);
    return 0;
}

int main(int argc, char **argv)
{
    if (argc < 2)
        return usage(stderr, 2);
    if (strcmp(argv[1], "--help") == 0)
        return usage(stdout, 0);
    if (strcmp(argv[1], "--version") == 0)
        return puts("edu (libpark " PARK_VERSION ")") < 0;
    if (strcmp(argv[1], "--driver") == 0)
        return edu_drive() < 0;

    struct edu edu;
    int64_t error = edu_start(0, (const char *[]){argv[0], "--driver", NULL}, &edu);
    if (error < 0)
        return fail("cannot start a driver for an edu device", error);
    int status = 0;
    for (int i = 1; i < argc && status == 0; i++)
        status = print_factorial(&edu, argv[i]);
    return edu_stop(&edu) != 0 && status == 0 ? 1 : status;
}
