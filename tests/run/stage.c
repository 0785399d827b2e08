#include "stage.h"

#include <fcntl.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

char **arguments;

void give_up(void)
{
    fputs("a step of the scenario failed\n", stderr);
    _exit(99);
}

int run_scenario(const struct scenario *scenarios, char **argv)
{
    require(argv[1] != NULL);
    while (scenarios->name && strcmp(scenarios->name, argv[1]) != 0)
        scenarios++;
    require(scenarios->name != NULL);
    arguments = argv + 2;
    scenarios->run();
    return 0;
}

pthread_t start_thread(void *(*function)(void *object), void *object)
{
    pthread_t thread;
    require(pthread_create(&thread, NULL, function, object) == 0);
    return thread;
}

struct sleeper {
    void (*function)(void *object);
    void *object;
    atomic_int tid;
};

static void *run_sleeper(void *argument)
{
    struct sleeper *sleeper = argument;
    void (*function)(void *) = sleeper->function;
    void *object = sleeper->object;
    sleeper->tid = gettid();
    function(object);
    return NULL;
}

static bool is_asleep(int tid)
{
    char text[256];
    snprintf(text, sizeof text, "/proc/%d/task/%d/stat", tid, tid);
    int file = open(text, O_RDONLY);
    ssize_t length = read(file, text, sizeof text - 1);
    require(length > 0);
    close(file);
    text[length] = '\0';
    return strrchr(text, ')')[2] == 'S';
}

void await_sleep(int tid)
{
    while (!is_asleep(tid))
        usleep(50);
}

pthread_t start_sleeper(void (*function)(void *object), void *object)
{
    struct sleeper sleeper = {function, object, 0};
    pthread_t thread = start_thread(run_sleeper, &sleeper);
    while (sleeper.tid == 0)
        usleep(50);
    await_sleep(sleeper.tid);
    return thread;
}

void finish(pthread_t thread)
{
    require(pthread_join(thread, NULL) == 0); /* site: join */
}

void finish_child(int pid)
{
    int status;
    require(waitpid(pid, &status, 0) == pid && status == 0);
}

void sleep_ms(long ms)
{
    struct timespec left = {ms / 1000, ms % 1000 * 1000000};
    while (nanosleep(&left, &left) != 0) {
    }
}
