/* Only under the preload: before 2.41, glibc can lose a signal in this pattern (its bug 25847). */
#include "tokens.h"

TestSuite(token_lock, .init = harness_start);

static void pass_the_token(UNUSED int thread)
{
    for (int i = 0; i < 5; i++) {
        take_token(NULL);
        dawdle();
        give_tokens(1, pthread_cond_signal);
    }
}

Test(token_lock, a_lock_built_from_signals_strands_nobody)
{
    tokens = 1;
    run_rounds((struct rounds){.threads = 8, .count = 300, .body = pass_the_token});
    REQUIRE_EQ(tokens, 1);
}
