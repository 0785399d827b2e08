/* One run: park-sim WORKLOAD LOCK NAME=VALUE... prints its figures as JSON. simulate.py drives it,
 * with a process for each run so that the library starts afresh. */
#include "locks.h"
#include "machine.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct sim_settings sim;

#define SETTING(name, least, most) {#name "=", &sim.name, least, most, false},
static struct setting {
    const char *prefix;
    double *value;
    double least;
    double most;
    bool given;
} settings[] = {SIM_SETTINGS(SETTING){0}};

void sim_fail(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
    exit(1);
}

/* The high bits of Knuth's 64-bit linear congruential generator. */
double sim_random(void)
{
    static uint64_t state;
    state = state * 6364136223846793005U + 1442695040888963407U * (2 * (uint64_t)sim.seed + 1);
    return (double)(state >> 32) / 0x1p32;
}

static void set(const char *argument)
{
    struct setting *setting = settings;
    while (setting->prefix && strncmp(argument, setting->prefix, strlen(setting->prefix)) != 0)
        setting++;
    if (!setting->prefix)
        sim_fail("%s: no such setting", argument);
    const char *text = argument + strlen(setting->prefix);
    char *end;
    double value = strtod(text, &end);
    if (end == text || *end || !(value >= setting->least && value <= setting->most))
        sim_fail("%s: not a number from %g to %g", argument, setting->least, setting->most);
    *setting->value = value;
    setting->given = true;
}

int main(int argc, char **argv)
{
    if (argc < 3)
        sim_fail("usage: park-sim WORKLOAD LOCK NAME=VALUE...; `tools/dev simulate` supplies them");
    for (int i = 3; i < argc; i++)
        set(argv[i]);
    for (const struct setting *setting = settings; setting->prefix; setting++) {
        if (!setting->given)
            sim_fail("%sVALUE is missing", setting->prefix);
    }
    void (*body)(void) = workload_prepare(argv[1], argv[2]);
    cache_init();
    scheduler_start(body);
}
