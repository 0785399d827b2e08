/* Runs each test in a process of its own, as Criterion does. Takes `--filter SUITE/TEST`, which may
 * have wildcards. */
#include "criterion/criterion.h"

#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static struct standin_test *tests;
static struct standin_test **last = &tests;

void standin_register(struct standin_test *test)
{
    *last = test;
    last = &test->next;
}

static bool passes(const struct standin_test *test)
{
    pid_t child = fork();
    if (child == 0) {
        test->suite->init();
        test->body();
        exit(EXIT_SUCCESS);
    }
    int status;
    if (child < 0 || waitpid(child, &status, 0) != child) {
        perror("cannot run a test process");
        return false;
    }
    return status == 0;
}

int main(int argc, char **argv)
{
    bool filtered = argc == 3 && strcmp(argv[1], "--filter") == 0;
    if (argc != 1 && !filtered) {
        fprintf(stderr, "usage: %s [--filter SUITE/TEST]\n", argv[0]);
        return 2;
    }
    int ran = 0;
    int failed = 0;
    for (const struct standin_test *test = tests; test; test = test->next) {
        if (filtered && fnmatch(argv[2], test->name, 0) != 0)
            continue;
        int64_t start = monotonic_now();
        bool passed = passes(test);
        fprintf(stderr, "[%s] %s (%.2fs)\n", passed ? "PASS" : "FAIL", test->name,
                (double)(monotonic_now() - start) / 1e9);
        ran++;
        failed += !passed;
    }
    printf("%d passed, %d failed\n", ran - failed, failed);
    return ran > 0 && failed == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
