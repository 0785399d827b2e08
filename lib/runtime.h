/* The library's side of fork. */
#ifndef PARK_LIB_RUNTIME_H
#define PARK_LIB_RUNTIME_H

#include <park/detail/compiler.h>

/* The number of forks between the first process and this one. A state word that names a thread
 * carries its low bits, which show when that thread is gone, unless the word is next used an exact
 * multiple of 32 generations later. Written only while the process has one thread. */
extern unsigned park_fork_generation PARK_HIDDEN;

#endif
