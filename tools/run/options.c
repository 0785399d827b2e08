#include "options.h"

#include "symbols.h"
#include "text.h"

#include <ctype.h>
#include <getopt.h>
#include <limits.h>
#include <stdlib.h>

enum {
    FORMAT_OPTION = 256
};

/* The man page is made from this. */
static const char usage[] =
    "Usage: park-run [OPTION...] [--] PROGRAM [ARGUMENT...]\n"
    "       park-run --snapshot=PID [OPTION...]\n"
    "Runs a program on libpark's locks, and names the code that makes its\n"
    "threads wait. PROGRAM and its children get libpark in place of glibc's\n"
    "pthread locks, with no rebuild. The options also cover a program that\n"
    "is linked to libpark. Reports go to standard error.\n"
    "\n"
    "Profile (each of these implies --profile):\n"
    "  --profile           at the end, list the hottest locks, the code\n"
    "                      that waited for each, and the code that held it\n"
    "  --top=N             list N rows (default 10)\n"
    "  --json=FILE         write the whole profile as JSON\n"
    "  --trace=FILE        write waits and holds as a Chrome trace\n"
    "  --folded=FILE       write folded stacks, for a flame graph\n"
    "  --pprof=FILE        write a profile for pprof\n"
    "  --interval=SECONDS  also report on each such period as it ends\n"
    "A FILE keeps its contents until there is a report to replace them.\n"
    "An executable is refused.\n"
    "\n"
    "A program that keeps running:\n"
    "  --snapshot=PID      report on the run that process PID is part of,\n"
    "                      without stopping or signalling it; with\n"
    "                      --interval, on the next SECONDS only\n"
    "  --warn[=SECONDS]    print the holder and the waiters of a lock that\n"
    "                      is held for SECONDS (default 1), and go on\n"
    "A daemon stays recorded. Only the user who started a run can read it.\n"
    "\n"
    "Deadlocks:\n"
    "  --lock-order        at the end, list pthread locks that were taken\n"
    "                      in conflicting orders, though nothing hung\n"
    "  --deadlock[=SECONDS]\n"
    "                      if threads wait for each other, print their\n"
    "                      stacks and kill PROGRAM; also if one waits for\n"
    "                      SECONDS (default 10) for a lock with no known\n"
    "                      holder, as all libpark's own types are\n"
    "\n"
    "Other options:\n"
    "  --debuginfod        ask the servers in DEBUGINFOD_URLS for the names\n"
    "                      that stripped files lack\n"
    "  --help, --version\n"
    "\n"
    "Not watched: locks that bypass pthread (GLib's, Rust's, Go's, Java's\n"
    "monitors, glibc's own), semaphores, and shared, robust or priority\n"
    "mutexes. A report names the threads that sleep in other futexes.\n"
    "\n"
    "The exit status is PROGRAM's, or:\n"
    "  124  --deadlock ended it          126  it cannot be executed\n"
    "  125  park-run failed or refused   127  it was not found\n"
    "\n"
    "Examples:\n"
    "  park-run --profile --warn=0.5 -- ./server --port 8080\n"
    "  park-run --snapshot=$(pidof server) --interval=10 --pprof=locks.pb\n"
    "  park-run --lock-order --deadlock -- make check\n";

static unsigned long parse_count(const char *option, const char *text)
{
    char *end;
    unsigned long count = strtoul(text, &end, 10);
    if (!isdigit((unsigned char)*text) || *end != '\0' || count == 0)
        fail(EXIT_TROUBLE, "%s needs a whole number above 0, not '%s'", option, text);
    return count;
}

static int64_t parse_seconds(const char *option, const char *text)
{
    char *end;
    double seconds = strtod(text, &end);
    if (*end != '\0' || !(seconds >= 0.1 && seconds <= 1e9))
        fail(EXIT_TROUBLE, "%s needs from 0.1 to 1e9 seconds, not '%s'", option, text);
    return (int64_t)(seconds * 1e9);
}

static pid_t parse_pid(const char *text)
{
    unsigned long pid = parse_count("--snapshot", text);
    if (pid > INT_MAX)
        fail(EXIT_TROUBLE, "there is no process %s", text);
    return (pid_t)pid;
}

__attribute__((noreturn)) static void finish_printing(void)
{
    if (fflush(stdout) != 0)
        fail(EXIT_TROUBLE, "cannot write to standard output");
    exit(EXIT_SUCCESS);
}

static void apply(struct options *options, int option, const char *word)
{
    switch (option) {
    case 'n':
        options->top = parse_count("--top", optarg);
        break;
    case FORMAT_OPTION + FORMAT_JSON:
    case FORMAT_OPTION + FORMAT_TRACE:
    case FORMAT_OPTION + FORMAT_FOLDED:
    case FORMAT_OPTION + FORMAT_PPROF:
        options->paths[option - FORMAT_OPTION] = optarg;
        break;
    case 'i':
        options->interval_ns = parse_seconds("--interval", optarg);
        break;
    case 'p':
        break;
    case 's':
        options->snapshot_pid = parse_pid(optarg);
        return;
    case 'w':
        options->warn_ns = parse_seconds("--warn", optarg ? optarg : "1");
        return;
    case 'o':
        options->lock_order = true;
        return;
    case 'd':
        options->deadlock = true;
        if (optarg)
            options->patience_ns = parse_seconds("--deadlock", optarg);
        return;
    case 'g':
        options->debuginfod = true;
        return;
    case 'h':
        fputs(usage, stdout);
        finish_printing();
    case 'v':
        printf("park-run %s\n", PARK_VERSION);
        if (symbols_lack)
            puts(symbols_lack);
        finish_printing();
    case ':':
        fail(EXIT_TROUBLE, "%s needs a value; see park-run --help", word);
    default:
        fail(EXIT_TROUBLE, "unknown option '%s'; see park-run --help", word);
    }
    options->profile = true;
}

static void check_together(const struct options *options)
{
    const char *servers = getenv("DEBUGINFOD_URLS");
    if (options->debuginfod && !(servers && *servers))
        fail(EXIT_TROUBLE, "--debuginfod needs a server's address in DEBUGINFOD_URLS");
    if (options->snapshot_pid == 0 && !options->command[0])
        fail(EXIT_TROUBLE, "no program to run; see park-run --help");
    if (options->snapshot_pid != 0 && options->command[0])
        fail(EXIT_TROUBLE, "--snapshot runs no program, but '%s' was given", options->command[0]);
    if (options->snapshot_pid != 0 && (options->deadlock || options->warn_ns != 0))
        fail(EXIT_TROUBLE, "--deadlock and --warn are for the command that starts the program");
}

struct options parse_options(int argc, char **argv)
{
    static const struct option known[] = {
        {"profile", no_argument, NULL, 'p'},
        {"top", required_argument, NULL, 'n'},
        {"json", required_argument, NULL, FORMAT_OPTION + FORMAT_JSON},
        {"trace", required_argument, NULL, FORMAT_OPTION + FORMAT_TRACE},
        {"folded", required_argument, NULL, FORMAT_OPTION + FORMAT_FOLDED},
        {"pprof", required_argument, NULL, FORMAT_OPTION + FORMAT_PPROF},
        {"interval", required_argument, NULL, 'i'},
        {"snapshot", required_argument, NULL, 's'},
        {"warn", optional_argument, NULL, 'w'},
        {"lock-order", no_argument, NULL, 'o'},
        {"deadlock", optional_argument, NULL, 'd'},
        {"debuginfod", no_argument, NULL, 'g'},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'v'},
        {NULL, 0, NULL, 0},
    };
    struct options options = {.top = 10, .patience_ns = INT64_C(10000000000)};
    opterr = 0;
    for (int at = 1, option; (option = getopt_long(argc, argv, "+:h", known, NULL)) != -1;
         at = optind)
        apply(&options, option, argv[at]);
    options.command = argv + optind;
    check_together(&options);
    return options;
}
