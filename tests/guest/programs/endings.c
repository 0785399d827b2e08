/* usage: endings HOW [ARG...]
 *
 * Ends, or fails to, in the way that HOW names. */
#include "check.h"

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
    sleep_forever(NULL);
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
        {"flood", flood},
    };
    CHECK(argc >= 2);
    arguments = argv + 2;
    size_t way = 0;
    while (strcmp(ways[way].name, argv[1]) != 0)
        CHECK(++way < COUNT(ways));
    ways[way].run();
}
