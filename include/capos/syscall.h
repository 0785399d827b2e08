/* The system calls. docs/syscalls.md has their rights and errors.
 *
 * On x86-64 the number goes in RAX and the arguments in RDI, RSI, RDX, R10, R8 and R9. The result
 * comes back in RAX, negative for an error, and further results replace arguments. RCX and R11 are
 * lost. A timeout is in nanoseconds from now: 0 does not block, and CAP_FOREVER never expires. */
#ifndef CAPOS_SYSCALL_H
#define CAPOS_SYSCALL_H

#include <capos/ring.h>

/*                              arguments                        results after RAX */
enum cap_syscall_number {
    CAP_SYS_SEND = 0,       /* endpoint, timeout, 0, words                               */
    CAP_SYS_RECV = 1,       /* endpoint, timeout                 badge or bits, -, ticket, words */
    CAP_SYS_CALL = 2,       /* endpoint, timeout, 0, words       -, -, -, words          */
    CAP_SYS_REPLY_RECV = 3, /* endpoint, timeout, ticket, words  as for Recv             */
    CAP_SYS_SIGNAL = 5,     /* notification, bits                                        */
    CAP_SYS_WAIT = 6,       /* notification, timeout             bits                    */
    CAP_SYS_POLL = 7,       /* notification                      bits                    */
    CAP_SYS_YIELD = 8,
    CAP_SYS_FUTEX = 18,        /* park space, operation, address, value, timeout */
    CAP_SYS_NOTIF_RETURN = 27, /* the frame that the dispatcher was given        */
    CAP_SYS_ENTER = 32,        /* min_complete, timeout                          */
    CAP_SYS_EXIT = 33,         /* status: ends the process                       */
    CAP_SYS_THREAD_EXIT = 34,  /* the last thread's ends the process with 0      */
    CAP_SYS_STEP = 35          /* does nothing, but ends a step of a seeded schedule */
};

enum {
    CAP_SYSCALL_ARGUMENTS = 6,
    CAP_MESSAGE_TICKET = 2, /* the index of the ticket among the arguments */
    CAP_MESSAGE_FIRST = 3,  /* and of the first word */
    CAP_MESSAGE_WORDS = 3
};

/* The registers of one system call, going in and coming out. */
struct cap_syscall {
    int64_t code; /* the number, and then the result */
    uint64_t argument[CAP_SYSCALL_ARGUMENTS];
};

/* What Recv and ReplyRecv return. A message that came by Call has a ticket, which is never 0 and
 * names that call in one ReplyRecv of the same thread. A thread may hold many. */
enum cap_recv_result {
    CAP_RECV_MESSAGE = 0,
    CAP_RECV_NOTIFIED = 1
};

/* The waits return a cap_park_result, and the wake how many it woke. */
enum cap_futex_operation {
    CAP_FUTEX_WAIT = 0,
    CAP_FUTEX_WAKE = 1,
    CAP_FUTEX_WAIT_TIMEOUT = 2
};

CAP_PIN(CAP_SYS_SEND == 0 && CAP_SYS_RECV == 1 && CAP_SYS_CALL == 2 && CAP_SYS_REPLY_RECV == 3);
CAP_PIN(CAP_SYS_SIGNAL == 5 && CAP_SYS_WAIT == 6 && CAP_SYS_POLL == 7 && CAP_SYS_YIELD == 8);
CAP_PIN(CAP_SYS_FUTEX == 18 && CAP_SYS_NOTIF_RETURN == 27 && CAP_SYS_ENTER == 32);
CAP_PIN(CAP_SYS_EXIT == 33 && CAP_SYS_THREAD_EXIT == 34);
CAP_PIN(CAP_RECV_MESSAGE == 0 && CAP_RECV_NOTIFIED == 1);
CAP_PIN(CAP_FUTEX_WAIT == 0 && CAP_FUTEX_WAKE == 1 && CAP_FUTEX_WAIT_TIMEOUT == 2);

#endif
