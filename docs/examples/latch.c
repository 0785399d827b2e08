/* A primitive of your own on the parking lot: a latch that opens when its count reaches zero. */
#include <park/park.h>
#include <pthread.h>
#include <stdio.h>

enum {
    THREADS = 4
};

static uint32_t latch = THREADS;

static void *count_down(void *unused)
{
    if (__atomic_sub_fetch(&latch, 1, __ATOMIC_RELEASE) == 0)
        park_unpark_all(&latch);
    return unused;
}

static void wait_for_zero(void)
{
    /* park_wait sleeps only if the count is still `seen`, so the last wake cannot be missed. */
    for (uint32_t seen; (seen = __atomic_load_n(&latch, __ATOMIC_ACQUIRE)) != 0;)
        park_wait(&latch, &seen, sizeof seen, NULL, PARK_FOREVER, 0);
}

int main(void)
{
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++) {
        if (pthread_create(&threads[i], NULL, count_down, NULL) != 0)
            return 1;
    }
    wait_for_zero();
    puts("the latch is open");
    for (int i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    return 0;
}
