/* Each program here has one fault that depends on the schedule. Given any argument, it runs its
 * repaired twin. They use only POSIX, so they run on Linux too. */
#ifndef GUEST_TEST_FAULTY_H
#define GUEST_TEST_FAULTY_H

#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>

typedef void *body(void *unused);

static bool repaired;

static void run(void);

/* Runs each in a thread of its own, and waits for all. */
#define TOGETHER(...) together((body *const[]){__VA_ARGS__, NULL})

static inline void together(body *const *bodies)
{
    pthread_t threads[4];
    size_t count = 0;
    for (; bodies[count]; count++) {
        if (pthread_create(&threads[count], NULL, bodies[count], NULL) != 0)
            abort();
    }
    while (count > 0)
        pthread_join(threads[--count], NULL);
}

int main(int argc, char **argv)
{
    (void)argv;
    repaired = argc > 1;
    run();
}

#endif
