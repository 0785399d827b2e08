/* Tells the program's own frames from those of libpark and of the standard libraries' wrappers. */
#ifndef PARK_RUN_WRAPPERS_H
#define PARK_RUN_WRAPPERS_H

#include "frames.h"

/* Sets `entry` and `site`. */
void find_call_site(struct backtrace *trace);

/* The first frame from `first` on that is the program's own. If none is, no less than the count. */
size_t next_own_frame(const struct backtrace *trace, size_t first);

#endif
