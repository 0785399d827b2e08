/* Runs every case, or those that match a pattern given. Each prints the report that it must draw,
 * then whatever the sanitizer says, then its exit status. */
#include "cases.h"

#include <fnmatch.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

const struct kind *kind;
long data;

static unsigned turn;
static unsigned cases_run;

void fail(const char *file, int line, const char *condition)
{
    fprintf(stderr, "%s:%d: failed: %s\n", file, line, condition);
    _Exit(1);
}

long peek(const long *place)
{
    return *(const volatile long *)place;
}

void bump(long *place)
{
    *(volatile long *)place = peek(place) + 1;
}

/* For the CPU alone. The sanitizer ignores fences, and gcc warns of that where it instruments. */
__attribute__((noinline, no_sanitize("thread"))) static void fence(void)
{
    __atomic_thread_fence(__ATOMIC_SEQ_CST);
}

void pass_turn(void)
{
    fence();
    __atomic_fetch_add(&turn, 1, __ATOMIC_RELAXED);
}

void await_turn(unsigned passes)
{
    while (__atomic_load_n(&turn, __ATOMIC_RELAXED) < passes)
        sched_yield();
    fence();
}

void await_parks(unsigned parks)
{
    while (park_stat(PARK_STAT_PARKS) < parks)
        sched_yield();
}

static void *call(void *function)
{
    ((void (*)(void))function)();
    return NULL;
}

pthread_t start(void (*function)(void))
{
    pthread_t thread;
    CHECK(pthread_create(&thread, NULL, call, (void *)function) == 0);
    return thread;
}

void join(pthread_t thread)
{
    CHECK(pthread_join(thread, NULL) == 0);
}

void run_pair(void (*mine)(void), void (*other)(void))
{
    pthread_t thread = start(other);
    mine();
    join(thread);
}

static void (*sender)(void);
static void (*receiver)(void);
static unsigned receiver_parks;

static void bump_and_send(void)
{
    await_parks(receiver_parks);
    bump(&data);
    sender();
    pass_turn();
}

static void receive_and_bump(void)
{
    await_turn(!receiver_parks);
    receiver();
    bump(&data);
}

void pass_message(void (*send)(void), void (*receive)(void), unsigned parks)
{
    sender = send;
    receiver = receive;
    receiver_parks = parks;
    run_pair(bump_and_send, receive_and_bump);
    CHECK(data == 2);
}

/* A fork costs far less than starting the sanitizer anew. */
static int run_in_child(const struct test_case *test)
{
    pid_t child = fork();
    CHECK(child >= 0);
    if (child == 0) {
        alarm(WATCHDOG_SECONDS);
        test->run();
        _exit(0);
    }
    int status;
    CHECK(waitpid(child, &status, 0) == child);
    return WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status);
}

static bool matches(const char *name, char **patterns)
{
    for (char **pattern = patterns; *pattern; pattern++) {
        if (fnmatch(*pattern, name, FNM_PATHNAME) == 0)
            return true;
    }
    return !*patterns;
}

static void offer(const struct test_case *test, char **wanted)
{
    char name[128];
    snprintf(name, sizeof name, "%s%s%s", test->name, kind ? "/" : "", kind ? kind->name : "");
    if (!matches(name, wanted))
        return;
    fprintf(stderr, "case %s draws %s\n", name, test->report);
    fprintf(stderr, "status %d\n", run_in_child(test));
    cases_run++;
}

static void offer_all(const struct test_case *tests, char **wanted)
{
    for (const struct test_case *test = tests; test->name; test++) {
        kind = NULL;
        if (test->traits == 0) {
            offer(test, wanted);
            continue;
        }
        for (kind = kinds; kind->name; kind++) {
            if ((kind->traits & test->traits) == test->traits)
                offer(test, wanted);
        }
    }
}

int main(int argc, char **argv)
{
    char **wanted = argv + (argc > 0);
    offer_all(lock_cases, wanted);
    offer_all(order_cases, wanted);
    offer_all(wait_cases, wanted);
    offer_all(combined_cases, wanted);
    if (cases_run != 0)
        return 0;
    fputs("no case matches\n", stderr);
    return 2;
}
