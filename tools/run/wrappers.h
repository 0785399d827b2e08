/* Tells the program's own frames from those of libpark and of the standard libraries' wrappers. */
#ifndef PARK_RUN_WRAPPERS_H
#define PARK_RUN_WRAPPERS_H

#include "frames.h"

/* Sets `entry` and `site`. The `known` innermost frames are libpark's, whatever their names. */
void find_call_site(struct backtrace *trace, size_t known);

/* The first frame from the site on that is not named like a wrapper, such as my_lock, Mutex::Lock,
 * MutexLock::~MutexLock or CondVar::Wait. */
size_t real_caller(const struct backtrace *trace);

bool is_libpark(const struct frame *frame);
bool is_standard_wrapper(const struct frame *frame); /* slow; a frame has the answer in it */

/* The first frame from `first` on that is the program's own. If none is, no less than the count. */
size_t next_own_frame(const struct backtrace *trace, size_t first);

#endif
