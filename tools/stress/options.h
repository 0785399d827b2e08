/* The command line. */
#ifndef STRESS_OPTIONS_H
#define STRESS_OPTIONS_H

#include "runner.h"

enum {
    MAX_SCENARIOS = 64
};

enum action {
    ACTION_RUN,
    ACTION_LIST,
    ACTION_HELP,
    ACTION_VERSION
};

struct options {
    enum action action;
    bool json;
    bool hostile; /* every condition that can be had */
    struct settings settings;
    unsigned count;
    const struct scenario *scenarios[MAX_SCENARIOS]; /* in the order given, each once */
};

/* `known` ends with null. Returns false after it has logged what is wrong. */
bool options_parse(struct options *options, int argc, char *const *argv,
                   const struct scenario *const *known);

void options_print_help(void);

#endif
