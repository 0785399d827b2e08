/* Prints frames for a person, on standard error, and says how to get the names that were lacking.
 */
#ifndef PARK_RUN_NAMES_H
#define PARK_RUN_NAMES_H

#include "frames.h"

/* With no newline. Long lists of C++ parameters are left out. */
void print_frame(const struct frame *frame);

/* A line for each frame outside libpark. */
void print_stack(const struct backtrace *trace);

/* Once for each file of which a frame was printed without a name or a line. */
void print_missing_names(void);

#endif
