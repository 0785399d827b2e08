/* Capabilities, and the methods that every port of the kernel has. capos/services.h has those of
 * the booted kernel.
 *
 * A method is invoked by CAP_OP_CALL, with `len` the exact size of its parameters and `result_len`
 * that of its result, or 0 where it has none. Most return at most a value, in the CQE. One that
 * blocks or acts on the calling thread is marked "owned", and needs CAP_SQE_THREAD_OWNED. */
#ifndef CAPOS_CAPS_H
#define CAPOS_CAPS_H

#include <capos/errors.h>

/* An id holds a slot and that slot's generation, so no id is issued twice in a process. */
enum {
    CAP_NONE = 0
};

enum cap_type {
    /* These act on the process that holds them, and cannot leave it. */
    CAP_TYPE_PARK_SPACE = 1,
    CAP_TYPE_THREAD_SPAWNER = 2,
    CAP_TYPE_THREAD_CONTROL = 3,
    CAP_TYPE_VIRTUAL_MEMORY = 4,
    /* Other authorities. */
    CAP_TYPE_CONSOLE = 5,
    CAP_TYPE_TIMER = 6,
    CAP_TYPE_PROCESS_SPAWNER = 7,
    CAP_TYPE_FACTORY = 8,
    CAP_TYPE_IRQ_CONTROL = 9,
    CAP_TYPE_SYSTEM_INFO = 10,
    /* Objects. */
    CAP_TYPE_NOTIFICATION = 16,
    CAP_TYPE_ENDPOINT = 17,
    CAP_TYPE_MEMORY_OBJECT = 18,
    CAP_TYPE_SHARED_PARK_SPACE = 19,
    CAP_TYPE_IRQ_HANDLER = 20,
    CAP_TYPE_DEVICE_UNTYPED = 21,
    CAP_TYPE_PROCESS = 22
};

enum cap_right {
    CAP_RIGHT_SEND = 1,  /* Signal, Send and Call */
    CAP_RIGHT_RECV = 2,  /* Wait, Poll, Recv, ReplyRecv and binding */
    CAP_RIGHT_WRITE = 4, /* a writable mapping */
    CAP_RIGHTS_ALL = 7
};

enum {
    CAP_PRIORITY_LOWEST = 0,
    CAP_PRIORITY_DEFAULT = 3,
    CAP_PRIORITY_HIGHEST = 7
};

/* The parameters of a method that takes one number, one address or one id. */
struct cap_value {
    uint64_t value;
};

struct cap_derive {
    uint64_t rights; /* some of the original's */
    uint64_t badge;  /* 0 keeps the original's; only an endpoint without one can be given one */
};

struct cap_irq_get {
    uint32_t line;
    uint32_t trigger;
};

enum cap_irq_trigger {
    CAP_IRQ_EDGE = 0,
    CAP_IRQ_LEVEL = 1
};

enum cap_method {
    /* Any capability. cap_derive -> a second capability for the same thing */
    CAP_DERIVE = 0x01,

    /* Factory */
    CAP_FACTORY_NOTIFICATION = 0x10, /* -> capability */
    CAP_FACTORY_ENDPOINT = 0x11,     /* -> capability */
    CAP_FACTORY_MEMORY = 0x12,       /* size, in whole pages -> capability for zeroed memory */

    /* MemoryObject */
    CAP_MEMORY_SIZE = 0x18,       /* -> bytes */
    CAP_MEMORY_PARK_SPACE = 0x19, /* -> its SharedParkSpace */

    /* Timer */
    CAP_TIMER_NOW = 0x20,   /* -> monotonic nanoseconds */
    CAP_TIMER_SLEEP = 0x21, /* owned. nanoseconds */

    /* ThreadControl */
    CAP_THREAD_INTERRUPT = 0x40,           /* thread id: ends the wait that it is in, if any */
    CAP_THREAD_SET_PRIORITY = 0x41,        /* owned. priority, up to the process's ceiling */
    CAP_THREAD_GET_PRIORITY = 0x42,        /* thread id -> its priority, loans included */
    CAP_THREAD_IS_BLOCKED = 0x44,          /* thread id -> 1 from its sleep until it runs, or 0 */
    CAP_THREAD_BIND_NOTIFICATION = 0x49,   /* owned. notification */
    CAP_THREAD_UNBIND_NOTIFICATION = 0x4a, /* owned */
    CAP_THREAD_SET_DISPATCHER = 0x4b,      /* owned. address, or 0 for none */

    /* IrqControl */
    CAP_IRQ_CONTROL_GET = 0x60, /* cap_irq_get -> handler */

    /* IrqHandler */
    CAP_IRQ_HANDLER_ACK = 0x61,
    CAP_IRQ_HANDLER_SET_NOTIFICATION = 0x62, /* notification */
    CAP_IRQ_HANDLER_CLEAR = 0x63
};

enum {
    CAP_PAGE_SIZE = 4096
};

CAP_PIN(sizeof(struct cap_value) == 8 && sizeof(struct cap_derive) == 16);
CAP_PIN(sizeof(struct cap_irq_get) == 8 && CAP_IRQ_EDGE == 0 && CAP_IRQ_LEVEL == 1);

CAP_PIN(CAP_TYPE_PARK_SPACE == 1 && CAP_TYPE_THREAD_SPAWNER == 2 && CAP_TYPE_THREAD_CONTROL == 3);
CAP_PIN(CAP_TYPE_VIRTUAL_MEMORY == 4 && CAP_TYPE_CONSOLE == 5 && CAP_TYPE_TIMER == 6);
CAP_PIN(CAP_TYPE_PROCESS_SPAWNER == 7 && CAP_TYPE_FACTORY == 8 && CAP_TYPE_IRQ_CONTROL == 9);
CAP_PIN(CAP_TYPE_SYSTEM_INFO == 10 && CAP_TYPE_NOTIFICATION == 16 && CAP_TYPE_ENDPOINT == 17);
CAP_PIN(CAP_TYPE_MEMORY_OBJECT == 18 && CAP_TYPE_SHARED_PARK_SPACE == 19);
CAP_PIN(CAP_TYPE_IRQ_HANDLER == 20 && CAP_TYPE_DEVICE_UNTYPED == 21 && CAP_TYPE_PROCESS == 22);

CAP_PIN(CAP_RIGHT_SEND == 1 && CAP_RIGHT_RECV == 2 && CAP_RIGHT_WRITE == 4);

CAP_PIN(CAP_DERIVE == 0x01 && CAP_FACTORY_NOTIFICATION == 0x10 && CAP_FACTORY_ENDPOINT == 0x11);
CAP_PIN(CAP_FACTORY_MEMORY == 0x12 && CAP_MEMORY_SIZE == 0x18 && CAP_MEMORY_PARK_SPACE == 0x19);
CAP_PIN(CAP_TIMER_NOW == 0x20 && CAP_TIMER_SLEEP == 0x21 && CAP_THREAD_INTERRUPT == 0x40);
CAP_PIN(CAP_THREAD_SET_PRIORITY == 0x41 && CAP_THREAD_GET_PRIORITY == 0x42);
CAP_PIN(CAP_THREAD_IS_BLOCKED == 0x44 && CAP_THREAD_BIND_NOTIFICATION == 0x49);
CAP_PIN(CAP_THREAD_UNBIND_NOTIFICATION == 0x4a && CAP_THREAD_SET_DISPATCHER == 0x4b);
CAP_PIN(CAP_IRQ_CONTROL_GET == 0x60 && CAP_IRQ_HANDLER_ACK == 0x61);
CAP_PIN(CAP_IRQ_HANDLER_SET_NOTIFICATION == 0x62 && CAP_IRQ_HANDLER_CLEAR == 0x63);

#endif
