/* allocate THREADS ROUNDS: each thread allocates and frees batches that overflow its cache, so that
 * it keeps returning to jemalloc's one arena. Prints a sum of what it wrote and read back. */
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    MAX_THREADS = 64,
    BATCH = 1000
};

const char *malloc_conf = "narenas:1";

static long rounds;

static void *churn(void *argument)
{
    uint64_t *sum = argument;
    uint64_t state = *sum;
    uint64_t total = 0;
    uint64_t *blocks[BATCH];
    for (long round = 0; round < rounds; round++) {
        for (int i = 0; i < BATCH; i++) {
            state = state * 6364136223846793005U + 1442695040888963407U;
            blocks[i] = malloc((size_t)16 << (state >> 61));
            if (!blocks[i])
                abort();
            *blocks[i] = state;
        }
        for (int i = 0; i < BATCH; i++) {
            total += *blocks[i];
            free(blocks[i]);
        }
    }
    *sum = total;
    return NULL;
}

int main(int argc, char **argv)
{
    long count = argc == 3 ? strtol(argv[1], NULL, 10) : 0;
    if (count < 1 || count > MAX_THREADS) {
        fprintf(stderr, "usage: allocate THREADS ROUNDS, with 1 to %d threads\n", MAX_THREADS);
        return 2;
    }
    rounds = strtol(argv[2], NULL, 10);
    pthread_t threads[MAX_THREADS];
    uint64_t sums[MAX_THREADS];
    for (long i = 0; i < count; i++) {
        sums[i] = (uint64_t)i;
        if (pthread_create(&threads[i], NULL, churn, &sums[i]) != 0)
            abort();
    }
    uint64_t total = 0;
    for (long i = 0; i < count; i++) {
        pthread_join(threads[i], NULL);
        total += sums[i];
    }
    printf("%llx\n", (unsigned long long)total);
}
