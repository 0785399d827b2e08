#include "options.h"

#include "conditions.h"
#include "random.h"

enum {
    DEFAULT_THREADS = 8,
    DEFAULT_SECONDS = 1,
    DEFAULT_WATCHDOG_SECONDS = 10
};

enum number_id {
    THREADS,
    SECONDS,
    ROUNDS,
    WATCHDOG,
    SEED,
    NUMBERS
};

#define LONGEST_TIME ((u64)(1000000 * SECOND))

/* An option whose value is a decimal number, held as a multiple of 10^-places. */
static const struct number {
    const char *name;
    unsigned places;
    u64 least;
    u64 most;
} numbers[NUMBERS] = {
    [THREADS] = {"--threads", 0, 1, MAX_THREADS},
    [SECONDS] = {"--seconds", 9, (u64)MILLISECOND, LONGEST_TIME},
    [ROUNDS] = {"--rounds", 0, 1, UINT64_MAX},
    [WATCHDOG] = {"--watchdog", 9, (u64)(100 * MILLISECOND), LONGEST_TIME},
    [SEED] = {"--seed", 0, 0, UINT64_MAX},
};

void options_print_help(void)
{
    print("Usage: park-stress [SCENARIO...] [OPTION...]\n\n"
          "Stress-tests libpark. With no scenario it runs them all.\n\n");
    print("  --threads N   threads in each scenario, 1 to %u (default %u)\n"
          "  --seconds S   time for each scenario, such as 0.2 (default %u)\n"
          "  --rounds N    run N rounds of each scenario instead\n"
          "  --seed N      seed of all random choices (default: a new one)\n"
          "  --watchdog S  time without progress that counts as a hang (default %u)\n",
          (unsigned)MAX_THREADS, (unsigned)DEFAULT_THREADS, (unsigned)DEFAULT_SECONDS,
          (unsigned)DEFAULT_WATCHDOG_SECONDS);
    print("  --no-signals  send no signals, as under a debugger\n"
          "  --pthread     run scenarios for the pthread API, as it is or under a preload\n"
          "  --list        list the scenarios\n"
          "  --json        print the report or the list as JSON\n"
          "  --help        print this text\n"
          "  --version     print the library's version and backend\n\n"
          "Hostile conditions:\n\n");
    for (enum condition each = 0; each < CONDITIONS; each++)
        print("  --%-17s %s\n", condition_labels[each].name, condition_labels[each].summary);
    print("  --hostile           all of them that this system allows\n\n"
          "Exit status: 0 for a pass, 1 for a violation or a hang, 2 if it could not run.\n");
}

static bool append_digit(u64 *value, char digit)
{
    if (digit < '0' || digit > '9')
        return false;
    unsigned units = (unsigned)(digit - '0');
    if (*value > (UINT64_MAX - units) / 10)
        return false;
    *value = *value * 10 + units;
    return true;
}

static bool parse_decimal(const char *at, unsigned places, u64 *value)
{
    *value = 0;
    if (*at == '\0' || text_equal(at, "."))
        return false;
    for (; *at && (*at != '.' || places == 0); at++) {
        if (!append_digit(value, *at))
            return false;
    }
    at += *at == '.';
    for (unsigned place = 0; place < places; place++) {
        char digit = '0';
        if (*at)
            digit = *at++;
        if (!append_digit(value, digit))
            return false;
    }
    return *at == '\0';
}

static bool parse_value(const struct number *number, const char *given, u64 *value)
{
    if (!given) {
        complain("%s needs a value", number->name);
        return false;
    }
    if (parse_decimal(given, number->places, value) && *value >= number->least &&
        *value <= number->most)
        return true;
    struct text least = text_decimal(number->least, number->places);
    struct text most = text_decimal(number->most, number->places);
    complain("%s takes a %s from %s to %s, not '%s'", number->name,
             number->places != 0 ? "decimal number" : "whole number", least.bytes, most.bytes,
             given);
    return false;
}

/* Returns what follows `name` in `argument`, which is "" or "=VALUE", or else null. */
static const char *after_name(const char *argument, const char *name)
{
    for (; *name; name++, argument++) {
        if (*argument != *name)
            return NULL;
    }
    return *argument == '\0' || *argument == '=' ? argument : NULL;
}

/* Returns how many arguments the option took, or 0 if it is bad. `next` may be null. */
static int parse_number(const char *argument, const char *next, u64 values[NUMBERS])
{
    for (unsigned id = 0; id < NUMBERS; id++) {
        const char *rest = after_name(argument, numbers[id].name);
        if (!rest)
            continue;
        if (!parse_value(&numbers[id], *rest ? rest + 1 : next, &values[id]))
            return 0;
        return *rest ? 1 : 2;
    }
    complain("unknown option '%s'; --help lists the options", argument);
    return 0;
}

static bool parse_condition(struct settings *settings, const char *argument)
{
    for (enum condition each = 0; each < CONDITIONS; each++) {
        if (argument[1] == '-' && text_equal(argument + 2, condition_labels[each].name)) {
            settings->conditions |= CONDITION_BIT(each);
            return true;
        }
    }
    return false;
}

static bool parse_switch(struct options *options, const char *argument)
{
    if (text_equal(argument, "--json"))
        options->json = true;
    else if (text_equal(argument, "--no-signals"))
        options->settings.signals = false;
    else if (text_equal(argument, "--pthread"))
        options->settings.pthread = true;
    else if (text_equal(argument, "--hostile"))
        options->hostile = true;
    else if (text_equal(argument, "--list"))
        options->action = ACTION_LIST;
    else if (text_equal(argument, "--help") || text_equal(argument, "-h"))
        options->action = ACTION_HELP;
    else if (text_equal(argument, "--version"))
        options->action = ACTION_VERSION;
    else
        return parse_condition(&options->settings, argument);
    return true;
}

static void select_scenario(struct options *options, const struct scenario *scenario)
{
    for (unsigned i = 0; i < options->count; i++) {
        if (options->scenarios[i] == scenario)
            return;
    }
    options->scenarios[options->count++] = scenario;
}

static bool parse_scenario(struct options *options, const char *name,
                           const struct scenario *const *known)
{
    for (; *known; known++) {
        if (text_equal((*known)->name, name)) {
            select_scenario(options, *known);
            return true;
        }
    }
    complain("unknown scenario '%s'; %s--list names the scenarios", name,
             options->settings.pthread ? "--pthread " : "");
    return false;
}

static void take_numbers(struct settings *settings, const u64 values[NUMBERS])
{
    settings->threads = (unsigned)values[THREADS];
    settings->duration = values[SECONDS] != 0 ? (int64_t)values[SECONDS] : DEFAULT_SECONDS * SECOND;
    settings->rounds = values[ROUNDS];
    settings->patience = (int64_t)values[WATCHDOG];
    settings->seed = values[SEED];
}

bool options_parse(struct options *options, int argc, char *const *argv,
                   const struct scenario *const *known)
{
    uint64_t entropy = (uint64_t)platform_now();
    u64 values[NUMBERS] = {
        [THREADS] = DEFAULT_THREADS,
        [WATCHDOG] = (u64)(DEFAULT_WATCHDOG_SECONDS * SECOND),
        /* Short to type, and exact in any reader of JSON. */
        [SEED] = (uint32_t)random_next(&entropy),
    };
    *options = (struct options){.action = ACTION_RUN, .settings.signals = PLATFORM_HAS_SIGNALS};

    /* It says what the names of scenarios mean, even those that come before it. */
    for (int at = 1; at < argc; at++)
        options->settings.pthread |= text_equal(argv[at], "--pthread");
    if (options->settings.pthread)
        known = platform_pthread_scenarios();
    if (!known) {
        complain("--pthread cannot be used: it needs a POSIX system with barriers and timed locks");
        return false;
    }

    for (int at = 1; at < argc;) {
        int taken = 1;
        if (argv[at][0] != '-')
            taken = parse_scenario(options, argv[at], known);
        else if (!parse_switch(options, argv[at]))
            taken = parse_number(argv[at], at + 1 < argc ? argv[at + 1] : NULL, values);
        if (taken == 0)
            return false;
        at += taken;
    }
    if (values[SECONDS] != 0 && values[ROUNDS] != 0) {
        complain("--seconds and --rounds cannot be used together");
        return false;
    }
    for (bool all = options->count == 0; all && *known; known++)
        select_scenario(options, *known);
    take_numbers(&options->settings, values);
    return true;
}
