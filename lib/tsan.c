#include "tsan.h"

#ifndef PARK_NO_TSAN_ANNOTATIONS

__attribute__((weak, visibility("default"))) void __tsan_release(void *address);

void park_tsan_acquire(const void *object)
{
    __tsan_acquire((void *)object);
}

void park_tsan_release(const void *object)
{
    __tsan_release((void *)object);
}

#endif
