/* Stopping the machine with its threads as they are, for the host to look at. capos/boot.h has the
 * format. */
#ifndef CAPOS_TASK_INSPECT_H
#define CAPOS_TASK_INSPECT_H

#include "thread.h"

/* The boot image asked for it. */
extern bool inspecting;

/* Like report_end, but it first lists the threads, and leaves the machine on, if `inspecting`.
 * `culprit` may be null. It relies on no lock and on no CPU's own data. */
__attribute__((noreturn, format(printf, 2, 3))) void inspect_and_end(const struct thread *culprit,
                                                                     const char *pattern, ...);

#endif
