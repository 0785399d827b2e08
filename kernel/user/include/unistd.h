/* What the guest has beyond musl's header. */
#ifndef CAPOS_UNISTD_H
#define CAPOS_UNISTD_H

#include_next <unistd.h>

#ifndef _GNU_SOURCE
pid_t gettid(void);
#endif

#endif
