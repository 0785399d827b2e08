/* The part of FreeBSD's header that libpark uses. */
#ifndef STANDINS_SYS_UMTX_H
#define STANDINS_SYS_UMTX_H

#include <stdint.h>
#include <time.h>

enum {
    UMTX_OP_WAKE = 3,
    UMTX_OP_WAIT_UINT = 11,
    UMTX_OP_WAIT_UINT_PRIVATE = 15,
    UMTX_OP_WAKE_PRIVATE = 16
};

struct _umtx_time {
    struct timespec _timeout;
    uint32_t _flags;
    uint32_t _clockid;
};

int _umtx_op(void *object, int operation, unsigned long value, void *uaddr, void *uaddr2);

#endif
