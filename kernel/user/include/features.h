/* The guest's C headers are musl's, and each starts by including this one. */
#ifndef CAPOS_FEATURES_H
#define CAPOS_FEATURES_H

#ifndef _DEFAULT_SOURCE
#define _DEFAULT_SOURCE 1
#endif

#include_next <features.h>

/* The host's libstdc++ was configured for glibc, and its headers expect these of it. */
#ifdef __cplusplus
#define __GLIBC_PREREQ(major, minor) 1
/* Or std::mutex would look for pthread_cancel, take the program for unthreaded, and do nothing. */
#define _GLIBCXX_GTHREAD_USE_WEAK 0
typedef struct __locale_struct *__locale_t;
enum {
    _ISblank = 0x1,
    _IScntrl = 0x2,
    _ISpunct = 0x4,
    _ISalnum = 0x8,
    _ISupper = 0x100,
    _ISlower = 0x200,
    _ISalpha = 0x400,
    _ISdigit = 0x800,
    _ISxdigit = 0x1000,
    _ISspace = 0x2000,
    _ISprint = 0x4000,
    _ISgraph = 0x8000
};
#endif

#endif
