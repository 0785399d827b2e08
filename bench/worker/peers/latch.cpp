/* The C++ library's latch, which counts as one of glibc's primitives. */
#include "fan_in.h"

#include <latch>

void run_standard_fan_in(const Options &options)
{
    run_fan_in<std::latch>(options);
}
