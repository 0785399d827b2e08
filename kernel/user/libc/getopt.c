/* getopt as POSIX has it: the options end at the first operand. */
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

char *optarg;
int optind = 1;
int opterr = 1;
int optopt;

static int reject(const char *program, const char *options, const char *problem)
{
    if (opterr && *options != ':')
        fprintf(stderr, "%s: %s -- '%c'\n", program, problem, optopt);
    return '?';
}

int getopt(int argc, char *const argv[], const char *options)
{
    static size_t letters_done; /* in argv[optind] */
    char *word = optind < argc ? argv[optind] : NULL;
    if (!word || word[0] != '-' || word[1] == '\0')
        return -1;
    if (strcmp(word, "--") == 0) {
        optind++;
        return -1;
    }

    optopt = (unsigned char)word[++letters_done];
    char *rest = &word[letters_done + 1];
    const char *known = optopt == ':' ? NULL : strchr(options, optopt);
    bool takes_value = known && known[1] == ':';
    if (takes_value || *rest == '\0') {
        letters_done = 0;
        optind++;
    }
    if (!known)
        return reject(argv[0], options, "invalid option");
    if (!takes_value)
        return optopt;
    if (*rest == '\0' && optind == argc)
        return *options == ':' ? ':' : reject(argv[0], options, "option requires an argument");
    optarg = *rest != '\0' ? rest : argv[optind++];
    return optopt;
}
