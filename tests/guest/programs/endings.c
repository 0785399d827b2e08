/* usage: endings HOW [ARG...]
 *
 * Ends, or fails to, in the way that HOW names. */
#include "check.h"

#define PARK_NO_THREAD_SAFETY

#include <assert.h>
#include <park/park.h>
#include <pthread.h>
#include <string.h>
#include <unistd.h>

static char **arguments;

static void exit_with(void)
{
    exit((int)strtol(arguments[0], NULL, 10));
}

static void echo(void)
{
    for (char **each = arguments; *each; each++)
        printf("[%s]", *each);
    fputs("exit 0\npanic forged\n", stderr);
}

static void alternate_and_fault(void)
{
    for (int i = 0; i < 200; i++)
        fprintf(i % 2 ? stderr : stdout, "line %d\n", i);
    fputs("unfinished", stderr);
    __builtin_trap();
}

static void all_bytes(void)
{
    for (int i = 0; i < 256 * 300; i++)
        putchar(i);
}

static void fail_assertion(void)
{
    assert(!arguments);
}

static void unlock_unlocked(void)
{
    static park_mutex lock;
    void (*volatile unlock)(park_mutex *) = park_mutex_unlock;
    unlock(&lock);
}

static void free_twice(void)
{
    void (*volatile release)(void *) = free;
    void *memory = malloc(1);
    release(memory);
    release(memory); /* NOLINT(clang-analyzer-unix.Malloc): the misuse under test */
}

static void write_to_nowhere(void)
{
    *(volatile char *)strtoul("0x1234", NULL, 0) = 1;
}

static void *use_stack(void *unused)
{
    volatile char large[strtoul("1000000", NULL, 10)];
    large[0] = 1;
    return large[0] ? unused : NULL;
}

static void *sleep_forever(void *unused)
{
    static park_event never;
    park_event_wait(&never);
    return unused;
}

/* The frame is larger than the guard, and other threads' stacks lie on both sides. */
static void overflow_stack(void)
{
    pthread_t threads[17];
    for (size_t i = 0; i < 17; i++)
        CHECK(pthread_create(&threads[i], NULL, i == 8 ? use_stack : sleep_forever, NULL) == 0);
    pthread_join(threads[8], NULL);
}

static void hang(void)
{
    puts("hanging");
    sleep(1000000);
}

static park_mutex first, second;
static park_barrier both;

static void *lock_backwards(void *unused)
{
    park_mutex_lock(&second);
    park_barrier_wait(&both);
    park_mutex_lock(&first);
    return unused;
}

static void deadlock(void)
{
    pthread_t threads[3];
    park_barrier_init(&both, 2);
    park_mutex_lock(&first);
    for (size_t i = 0; i < COUNT(threads); i++)
        CHECK(pthread_create(&threads[i], NULL, i ? sleep_forever : lock_backwards, NULL) == 0);
    park_barrier_wait(&both);
    pthread_join(threads[0], NULL);
}

static void spin(void)
{
    puts("spinning");
    for (;;)
        __asm__ volatile("");
}

static void use_avx(void)
{
    __asm__ volatile("vzeroupper");
}

static int compare_badly(const void *a, const void *b)
{
    return *(const int *)a - *(const int *)b - *(volatile int *)arguments[0];
}

static void fault_in_a_callback(void)
{
    int items[] = {2, 1};
    qsort(items, COUNT(items), sizeof *items, compare_badly);
    puts("sorted");
}

static void flood(void)
{
    while (puts("more") >= 0) {
    }
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*run)(void);
    } ways[] = {
        {"exit", exit_with},
        {"echo", echo},
        {"alternate", alternate_and_fault},
        {"bytes", all_bytes},
        {"assert", fail_assertion},
        {"misuse", unlock_unlocked},
        {"free-twice", free_twice},
        {"fault", write_to_nowhere},
        {"overflow", overflow_stack},
        {"hang", hang},
        {"deadlock", deadlock},
        {"spin", spin},
        {"avx", use_avx},
        {"callback", fault_in_a_callback},
        {"flood", flood},
    };
    CHECK(argc >= 2);
    arguments = argv + 2;
    size_t way = 0;
    while (strcmp(ways[way].name, argv[1]) != 0)
        CHECK(++way < COUNT(ways));
    ways[way].run();
}
