#include "options.h"

#include "symbols.h"
#include "text.h"

#include <ctype.h>
#include <getopt.h>
#include <stdlib.h>

static const char usage[] =
    "Usage: park-run [OPTION...] [--] PROGRAM [ARGUMENT...]\n"
    "Runs PROGRAM and its children with libpark in place of glibc's pthread locks.\n"
    "The options diagnose those locks, and those of a program that is linked to libpark.\n"
    "\n"
    "  --profile             at the end, list the locks that were waited for longest\n"
    "  --top=N               list N locks (default 10); implies --profile\n"
    "  --json=FILE           write the whole profile as JSON; implies --profile\n"
    "  --trace=FILE          write the waits as a Chrome trace, for Perfetto; implies --profile\n"
    "  --deadlock[=SECONDS]  if threads wait for each other, print their stacks and kill PROGRAM;\n"
    "                        also if one waits for SECONDS (default 10) for a lock with no known\n"
    "                        holder, which is true of all libpark's own types\n"
    "  --help, --version\n"
    "\n"
    "Reports go to standard error. The exit status is PROGRAM's, or:\n"
    "  124  --deadlock ended it          126  it cannot be executed\n"
    "  125  park-run failed or refused   127  it was not found\n";

static size_t parse_top(const char *text)
{
    char *end;
    unsigned long count = strtoul(text, &end, 10);
    if (!isdigit((unsigned char)*text) || *end != '\0' || count == 0)
        fail(EXIT_TROUBLE, "--top needs a whole number above 0, not '%s'", text);
    return count;
}

static int64_t parse_patience(const char *text)
{
    char *end;
    double seconds = strtod(text, &end);
    if (*end != '\0' || !(seconds >= 0.1 && seconds <= 1e9))
        fail(EXIT_TROUBLE, "--deadlock needs from 0.1 to 1e9 seconds, not '%s'", text);
    return (int64_t)(seconds * 1e9);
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
        options->top = parse_top(optarg);
        break;
    case 'j':
        options->json_path = optarg;
        break;
    case 't':
        options->trace_path = optarg;
        break;
    case 'p':
        break;
    case 'd':
        options->deadlock = true;
        if (optarg)
            options->patience_ns = parse_patience(optarg);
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

struct options parse_options(int argc, char **argv)
{
    static const struct option known[] = {
        {"profile", no_argument, NULL, 'p'},        {"top", required_argument, NULL, 'n'},
        {"json", required_argument, NULL, 'j'},     {"trace", required_argument, NULL, 't'},
        {"deadlock", optional_argument, NULL, 'd'}, {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'v'},        {NULL, 0, NULL, 0},
    };
    struct options options = {.top = 10, .patience_ns = INT64_C(10000000000)};
    opterr = 0;
    for (int at = 1, option; (option = getopt_long(argc, argv, "+:h", known, NULL)) != -1;
         at = optind)
        apply(&options, option, argv[at]);
    if (optind >= argc)
        fail(EXIT_TROUBLE, "no program to run; see park-run --help");
    options.command = argv + optind;
    return options;
}
