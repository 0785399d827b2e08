/* usage: interleaving [spin | child]
 *
 * Prints what depends on the schedule, the clock and the addresses, and fails in some schedules. */
#include "check.h"

#include <capos/runtime.h>
#include <pthread.h>
#include <stdatomic.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum {
    THREADS = 3,
    TURNS = 8,
    FAILING_SWITCHES = 5
};

static char order[THREADS * TURNS + 1];
static atomic_size_t taken;

static void *take_turns(void *letter)
{
    for (int i = 0; i < TURNS; i++)
        order[taken++] = *(char *)letter;
    usleep(100);
    printf("%c at %ld\n", *(char *)letter, clock());
    return NULL;
}

static void *spin(void *unused)
{
    for (volatile int stop = 0; !stop;) {
    }
    return unused;
}

int main(int argc, char **argv)
{
    static char letters[] = "abc";
    pthread_t threads[THREADS];
    if (argc > 1 && strcmp(argv[1], "child") == 0) {
        const char *arguments[] = {argv[0], "spin", NULL};
        struct cap_grant grants[CAP_MAX_GRANTS];
        struct cap_child child = {arguments, grants, cap_grant_authorities(grants), 0, 0, 0, 0, 0};
        CHECK(cap_process_id() == 1 && cap_spawn(&child) >= 0);
        return usleep(1000);
    }
    for (int i = 0; i < THREADS; i++)
        CHECK(pthread_create(&threads[i], NULL, argc > 1 ? spin : take_turns, &letters[i]) == 0);
    for (int i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    sleep(86400);
    printf("%s at %p\n", order, (void *)threads[1]);
    int switches = 0;
    for (size_t i = 1; i < taken; i++)
        switches += order[i] != order[i - 1];
    return switches >= FAILING_SWITCHES ? 3 : 0;
}
