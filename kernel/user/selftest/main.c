/* Runs each test in a child process, and prints the results in the Test Anything Protocol. */
#include "selftest.h"

#include <inttypes.h>

#define WATCHDOG (60 * SECOND)

uint64_t seed;
unsigned scale = 1;

static struct entry *entries;

void enroll(struct entry *entry)
{
    static struct entry **end = &entries;
    *end = entry;
    end = &entry->next;
}

static int play(const char *name)
{
    for (struct entry *entry = entries; entry; entry = entry->next) {
        if (strcmp(entry->name, name) == 0) {
            entry->body();
            return 0;
        }
    }
    fprintf(stderr, "selftest: there is no test or role '%s'\n", name);
    return 2;
}

/* Returns null, or what went wrong. */
static const char *run(const struct entry *test, bool *skipped)
{
    static char failure[80];
    struct cap_system_info before = system_info();
    uint32_t process = spawn(test->name, CAP_NONE, CAP_NONE);
    if (cap_wait_for_exit(process, WATCHDOG * scale) == CAP_ERR_TIMED_OUT) {
        kill_and_reap(process);
        return "it hung";
    }
    int64_t status = reap(process);
    struct cap_system_info after = system_info();

    *skipped = status == STATUS_NO_DEVICE;
    if (status != 0 && !*skipped)
        snprintf(failure, sizeof failure, "its status is %" PRId64, status);
    else if (after.free_pages != before.free_pages || after.threads != before.threads)
        snprintf(failure, sizeof failure, "it leaked %" PRId64 " pages and %d threads",
                 (int64_t)(before.free_pages - after.free_pages),
                 (int)(after.threads - before.threads));
    else
        return NULL;
    return failure;
}

static bool is_chosen(const struct entry *entry, char **patterns)
{
    bool chosen = !*patterns;
    for (; *patterns; patterns++)
        chosen |= strstr(entry->name, *patterns) != NULL;
    return chosen && entry->is_test;
}

static int run_all(char **patterns)
{
    unsigned count = 0;
    unsigned failures = 0;
    printf("# seed %" PRIu64 "\n", seed);
    for (struct entry *entry = entries; entry; entry = entry->next) {
        if (!is_chosen(entry, patterns))
            continue;
        bool skipped = false;
        const char *failure = run(entry, &skipped);
        failures += failure != NULL;
        printf("%sok %u - %s%s%s%s\n", failure ? "not " : "", ++count, entry->name,
               failure ? ": " : "", failure ? failure : "",
               skipped ? " # SKIP it needs edu devices, or IrqControl, that are not here" : "");
    }
    if (count == 0) {
        fprintf(stderr, "selftest: no test has such a name\n");
        return 2;
    }
    printf("1..%u\n", count);
    return failures != 0;
}

static int usage(FILE *stream, int status)
{
    fprintf(stream, "usage: selftest [--seed N] [--scale N] [TEXT...]\n"
                    "Tests the kernel: all tests, or those with a TEXT in their name.\n"
                    "  --seed N   for the random tests (default: from the clock)\n"
                    "  --scale N  run the random tests N times as long\n"
                    "  --version  print the version\n");
    return status;
}

static bool parse_number(const char *text, uint64_t *number)
{
    char *end = NULL;
    if (text && *text != '-')
        *number = strtoull(text, &end, 10);
    return end && end != text && !*end;
}

int main(int argc, char **argv)
{
    const char *role = NULL;
    uint64_t times = 1;
    seed = __builtin_ia32_rdtsc();

    char **word = argv + (argc > 0);
    for (; *word && **word == '-'; word += 2) {
        if (strcmp(*word, "--help") == 0)
            return usage(stdout, 0);
        if (strcmp(*word, "--version") == 0)
            return puts("selftest (libpark " PARK_VERSION ")") < 0;
        if (strcmp(*word, "--play") == 0 && word[1])
            role = word[1];
        else if (!(strcmp(*word, "--seed") == 0 && parse_number(word[1], &seed)) &&
                 !(strcmp(*word, "--scale") == 0 && parse_number(word[1], &times) && times > 0 &&
                   times <= 100000))
            return usage(stderr, 2);
    }
    scale = (unsigned)times;
    return role ? play(role) : run_all(word);
}
