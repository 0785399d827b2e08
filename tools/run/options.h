/* The command line. */
#ifndef PARK_RUN_OPTIONS_H
#define PARK_RUN_OPTIONS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

enum format {
    FORMAT_JSON,
    FORMAT_TRACE,
    FORMAT_FOLDED,
    FORMAT_PPROF,
    FORMATS
};

/* An id or a time is 0, and a path null, if its option was not given. */
struct options {
    char **command;
    pid_t snapshot_pid;
    bool profile;
    size_t top;
    const char *paths[FORMATS];
    int64_t interval_ns;
    bool deadlock;
    int64_t patience_ns; /* with a lock whose holder is not known */
    int64_t warn_ns;
    bool lock_order;
    bool debuginfod;
};

/* Whether every lock and unlock of a pthread object must be noted. */
static inline bool options_need_holders(const struct options *options)
{
    return options->deadlock || options->warn_ns != 0 || options->lock_order;
}

/* Exits after --help, --version or a mistake. */
struct options parse_options(int argc, char **argv);

#endif
