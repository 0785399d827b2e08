/* The few Criterion macros that the unit tests use, for where Criterion's own runner is too slow,
 * is missing, or crashes, as it does under ThreadSanitizer. */
#ifndef UNIT_STANDIN_CRITERION_H
#define UNIT_STANDIN_CRITERION_H

#include "../../support/harness.h"

struct standin_suite {
    void (*init)(void);
};

struct standin_test {
    const char *name;
    const struct standin_suite *suite;
    void (*body)(void);
    struct standin_test *next;
};

void standin_register(struct standin_test *test);

#define TestSuite(suite, ...) static const struct standin_suite suite##_suite = {__VA_ARGS__}

#define Test(suite, name)                                                                        \
    static void suite##_##name(void);                                                            \
    __attribute__((constructor)) static void suite##_##name##_register(void)                     \
    {                                                                                            \
        static struct standin_test test = {#suite "/" #name, &suite##_suite, suite##_##name, 0}; \
        standin_register(&test);                                                                 \
    }                                                                                            \
    static void suite##_##name(void)

#define cr_assert(condition) REQUIRE(condition)
#define cr_assert_not(condition) REQUIRE(!(condition))
#define cr_assert_eq(actual, expected) REQUIRE((actual) == (expected))

#endif
