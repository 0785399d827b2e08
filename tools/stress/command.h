/* The whole of park-stress but its choice of scenarios. */
#ifndef STRESS_COMMAND_H
#define STRESS_COMMAND_H

#include "options.h"

enum exit_status {
    STATUS_PASS = 0,
    STATUS_VIOLATION = 1,
    STATUS_CANNOT_RUN = 2
};

/* `known` has at most MAX_SCENARIOS entries, and then null. */
enum exit_status command_main(int argc, char *const *argv, const struct scenario *const *known);

/* Does what a parsed command line says. */
enum exit_status command_perform(const struct options *options);

#endif
