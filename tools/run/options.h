/* The command line. */
#ifndef PARK_RUN_OPTIONS_H
#define PARK_RUN_OPTIONS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct options {
    char **command;
    bool profile;
    size_t top;
    const char *json_path;
    const char *trace_path;
    bool deadlock;
    int64_t patience_ns; /* with a lock whose holder is not known */
};

/* Exits after --help, --version or a mistake. */
struct options parse_options(int argc, char **argv);

#endif
