/* capos-token-bench: times the kernel's tokens. docs/tokens.md explains the rows. */
#include "rows.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    DEFAULT_ROUNDS = 31,
    MOST_ROUNDS = 1000
};

static const char usage[] =
    "usage: capos-token-bench [--rounds N]\n"
    "\n"
    "Times the capOS kernel's tokens on this machine, beside a bare locked instruction, and\n"
    "prints the median of each row. A missed target is not a failure.\n"
    "\n"
    "  --rounds N  how often each row is measured, in turn with the others (1 to 1000, or 31)\n"
    "  --help      show this text\n"
    "  --version   show the version\n";

static double samples[ROWS][MOST_ROUNDS];

static int ascending(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static void report(long rounds, bool two_cpus)
{
    double bare = 0;
    printf("hold times %s, medians of %ld rounds\n", CAPOS_TOKEN_TIMES ? "on" : "off", rounds);
    for (int i = 0; i < ROWS; i++) {
        if (rows[i].two_cpus && !two_cpus) {
            printf("\nThe other rows need a second CPU.\n");
            return;
        }
        qsort(samples[i], (size_t)rounds, sizeof(double), ascending);
        double median = samples[i][rounds / 2];
        if (i == 0 || rows[i].two_cpus != rows[i - 1].two_cpus) {
            bare = median;
            printf("\n%-36s %8s %8s  target\n", i == 0 ? "one CPU" : "two CPUs", "ns", "x bare");
        }
        printf("%-36s %8.1f %8.2f", rows[i].name, median, median / bare);
        if (rows[i].target > 0)
            printf("  under %g: %s", rows[i].target, median < rows[i].target ? "met" : "missed");
        printf("\n");
    }
}

int main(int argc, char **argv)
{
    if (argc == 2 && strcmp(argv[1], "--help") == 0)
        return fputs(usage, stdout) < 0;
    if (argc == 2 && strcmp(argv[1], "--version") == 0)
        return puts("capos-token-bench " VERSION) < 0;
    if (argc != 1 && (argc != 3 || strcmp(argv[1], "--rounds") != 0)) {
        fputs(usage, stderr);
        return 2;
    }
    char *end = "";
    long rounds = argc == 3 ? strtol(argv[2], &end, 10) : DEFAULT_ROUNDS;
    if (*end != '\0' || rounds < 1 || rounds > MOST_ROUNDS) {
        fprintf(stderr, "capos-token-bench: --rounds takes 1 to 1000, not \"%s\"\n", argv[2]);
        return 2;
    }

    bool two_cpus = choose_cpus();
    for (long round = 0; round < rounds; round++) {
        for (int i = 0; i < ROWS; i++)
            samples[i][round] = two_cpus || !rows[i].two_cpus ? rows[i].measure() : 0;
    }
    report(rounds, two_cpus);
    return 0;
}
