/* The compiler has all of it, but gcc looks for the C library's first. */
#ifndef CAPOS_STDINT_H
#define CAPOS_STDINT_H

#ifdef __clang__
#include_next <stdint.h>
#else
#include <stdint-gcc.h>
#endif

#endif
