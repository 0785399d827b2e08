/* capos-token-bench: times the kernel's tokens. docs/tokens.md explains the rows. */
#include "common.h"
#include "rows.h"

#include <stdio.h>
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

static void report(long rounds, bool two_cpus)
{
    double bare = 0;
    printf("hold times %s, medians of %ld rounds\n", CAPOS_TOKEN_TIMES ? "on" : "off", rounds);
    for (int i = 0; i < ROWS; i++) {
        if (rows[i].two_cpus && !two_cpus) {
            printf("\nThe other rows need a second CPU.\n");
            return;
        }
        double ns = median(samples[i], (size_t)rounds);
        if (i == 0 || rows[i].two_cpus != rows[i - 1].two_cpus) {
            bare = ns;
            printf("\n%-36s %8s %8s  target\n", i == 0 ? "one CPU" : "two CPUs", "ns", "x bare");
        }
        printf("%-36s %8.1f %8.2f", rows[i].name, ns, ns / bare);
        if (rows[i].target > 0)
            printf("  under %g: %s", rows[i].target, ns < rows[i].target ? "met" : "missed");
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
    long rounds = argc == 3 ? parse_count(argv[2], MOST_ROUNDS) : DEFAULT_ROUNDS;

    bool two_cpus = usable_cpus() > 1;
    pin(0);
    for (long round = 0; round < rounds; round++) {
        for (int i = 0; i < ROWS; i++)
            samples[i][round] = two_cpus || !rows[i].two_cpus ? rows[i].measure() : 0;
    }
    report(rounds, two_cpus);
    return 0;
}
