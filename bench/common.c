#include "common.h"

#include <errno.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>

static cpu_set_t usable;

void require(bool ok, const char *what)
{
    if (!ok) {
        fprintf(stderr, "%s: failed: %s\n", program_invocation_short_name, what);
        exit(1);
    }
}

void refuse(const char *what, const char *argument)
{
    fprintf(stderr, "%s: %s: '%s'; try --help\n", program_invocation_short_name, what, argument);
    exit(2);
}

long parse_count(const char *text, long most)
{
    char *end;
    long count = strtol(text, &end, 10);
    if (*end != '\0' || count < 1 || count > most) {
        char what[64];
        snprintf(what, sizeof what, "not a number from 1 to %ld", most);
        refuse(what, text);
    }
    return count;
}

pthread_t start_thread(void *(*body)(void *), void *arg)
{
    pthread_t thread;
    require(pthread_create(&thread, NULL, body, arg) == 0, "pthread_create");
    return thread;
}

/* Before any pin, which the threads that start later would inherit. */
__attribute__((constructor)) static void list_cpus(void)
{
    require(sched_getaffinity(0, sizeof usable, &usable) == 0, "sched_getaffinity");
}

unsigned usable_cpus(void)
{
    return (unsigned)CPU_COUNT(&usable);
}

void pin(unsigned nth)
{
    cpu_set_t one;
    unsigned seen = 0;
    for (int cpu = 0; cpu < CPU_SETSIZE && seen <= nth; cpu++) {
        if (CPU_ISSET(cpu, &usable)) {
            CPU_ZERO(&one);
            CPU_SET(cpu, &one);
            seen++;
        }
    }
    require(sched_setaffinity(0, sizeof one, &one) == 0, "sched_setaffinity");
}

void unpin(void)
{
    require(sched_setaffinity(0, sizeof usable, &usable) == 0, "sched_setaffinity");
}

static int ascending(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

double median(double *values, size_t count)
{
    qsort(values, count, sizeof *values, ascending);
    return (values[(count - 1) / 2] + values[count / 2]) / 2;
}
