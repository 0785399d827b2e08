/* What the other files need to know of forks. */
#ifndef PRELOAD_FORK_H
#define PRELOAD_FORK_H

#include <park/detail/compiler.h>

/* Whether a forked child would be reset. Only the earliest constructors can find that it is not. */
bool preload_watches_forks(void);

/* How many forks lie between the start of the program and this process, as glibc counts them. */
uint32_t preload_fork_depth(void);

#endif
