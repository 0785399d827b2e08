#ifndef BENCH_TOKENS_ROWS_H
#define BENCH_TOKENS_ROWS_H

#include <stdbool.h>

struct row {
    const char *name;
    double (*measure)(void); /* one round: nanoseconds for each operation */
    double target;           /* or 0 */
    bool two_cpus;
};

enum {
    ROWS = 12
};

/* The first row with one CPU, and the first with two, is what the rest of its kind stand beside.
 * The caller is pinned to the first CPU, and a row pins its rival to the second. */
extern const struct row rows[ROWS];

#endif
