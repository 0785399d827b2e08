/* The places where the code under test orders memory or wakes a thread, and their mutants. */
#ifndef MODEL_SITES_H
#define MODEL_SITES_H

#include "../model_atomic.h"

const char *sites_operation_name(enum model_operation operation);
const char *sites_order_name(int order);

/* Prints "site FILE:LINE:OPERATION FUNCTION ORDER" for each, or for each that has run. */
void sites_print(bool only_reached);

/* Applies "FILE:LINE:OPERATION=ORDER", where the order of a dropped wake is "dropped". */
void sites_mutate(const char *mutant);

#endif
