/* usage: interleaving [child] [spin | trap | flags]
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

static void *load_flags(void *unused)
{
    __asm__ volatile("sub $128, %%rsp; pushq $0x202; popfq; add $128, %%rsp" : : : "cc");
    return unused;
}

static int64_t spawn_self(const char *name, const char *how)
{
    const char *arguments[] = {name, how, NULL};
    struct cap_grant grants[CAP_MAX_GRANTS];
    struct cap_child child = {arguments, grants, cap_grant_authorities(grants), 0, 0, 0, 0, 0};
    return cap_spawn(&child);
}

int main(int argc, char **argv)
{
    static char letters[] = "abc";
    pthread_t threads[THREADS];
    const char *how = argc > 1 ? argv[1] : "";
    if (strcmp(how, "trap") == 0)
        __builtin_trap();
    if (strcmp(how, "child") == 0) {
        CHECK(cap_process_id() == 1 && spawn_self(argv[0], argv[2]) >= 0);
        return usleep(strcmp(argv[2], "trap") == 0 ? 1000000 : 1000);
    }
    if (strcmp(how, "flags") == 0)
        return pthread_create(threads, NULL, load_flags, NULL) || pthread_join(threads[0], NULL);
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
