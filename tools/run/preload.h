/* Finds park-run's libraries, and puts them in the environment. */
#ifndef PARK_RUN_PRELOAD_H
#define PARK_RUN_PRELOAD_H

#include "options.h"

/* Exits with an explanation if a library is missing. */
void preload_libraries(const struct options *options);

void set_variable(const char *name, const char *value);

#endif
