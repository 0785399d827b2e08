/* The descriptors that an operation creates. Its task owns them once it has taken the completion,
 * and the loop closes them if it never does. */
#ifndef PARK_LOOP_DESCRIPTORS_H
#define PARK_LOOP_DESCRIPTORS_H

#include <liburing.h>
#include <park/detail/compiler.h>

/* Opcodes that liburing 2.3 has no name for. */
enum {
    PARK_OP_FIXED_FD_INSTALL = 54, /* Linux 6.8 */
    PARK_OP_PIPE = 62              /* Linux 6.16 */
};

/* Where an operation that succeeds leaves them. */
struct park_descriptors {
    enum {
        PARK_OPENS_NOTHING,
        PARK_OPENS_RESULT,
        PARK_OPENS_PAIR,    /* two at `address` */
        PARK_OPENS_ARRAY,   /* as many at `address` as the result says */
        PARK_OPENS_MESSAGE, /* in the control data of the msghdr at `address` */
    } place;
    bool direct; /* they are slots that the kernel chose in the ring's file table */
    void *address;
};

struct park_descriptors park_descriptors_of(const struct io_uring_sqe *entry);

/* Closes those of one completion, and puts -1 where they stood in the task's memory. With a null
 * `uring`, direct ones stay open. */
void park_descriptors_close(const struct park_descriptors *opened, int32_t result,
                            struct io_uring *uring);

#endif
