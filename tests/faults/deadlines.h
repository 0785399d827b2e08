/* A scenario for each timed call, on an object that never becomes available. */
#ifndef FAULTS_DEADLINES_H
#define FAULTS_DEADLINES_H

#include "options.h"

/* Selects the scenarios, and takes the locks that they wait for on the calling thread, for good. */
void deadlines_select(struct options *options);

#endif
