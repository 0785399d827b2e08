/* The methods that only the booted kernel has. capos/caps.h says how to read them. */
#ifndef CAPOS_SERVICES_H
#define CAPOS_SERVICES_H

#include <capos/caps.h>

enum cap_service {
    /* Timer */
    CAP_TIMER_SCALE = 0x22, /* -> result cap_timer_scale */

    /* Console */
    CAP_CONSOLE_WRITE = 0x28, /* cap_console_write -> how many bytes it took */

    /* VirtualMemory */
    CAP_VM_MAP = 0x30,     /* cap_vm_map -> address */
    CAP_VM_UNMAP = 0x31,   /* cap_vm_range */
    CAP_VM_PROTECT = 0x32, /* cap_vm_range; without CAP_PROT_READ it revokes, and ends parks */

    /* ThreadSpawner */
    CAP_THREAD_CREATE = 0x38, /* cap_thread_create -> thread id */

    /* ThreadControl */
    CAP_THREAD_SET_TLS = 0x43, /* owned. the FS base */

    /* ProcessSpawner */
    CAP_PROCESS_SPAWN = 0x50, /* cap_process_spawn -> process */

    /* Process */
    CAP_PROCESS_WAIT = 0x51, /* owned. timeout -> exit status, once all that it held is free */
    CAP_PROCESS_KILL = 0x52,

    /* SystemInfo */
    CAP_SYSTEM_INFO = 0x58, /* -> result cap_system_info */

    /* IrqControl */
    CAP_DEVICE_UNTYPED_CREATE = 0x64, /* cap_device_range -> device untyped */
    CAP_PCI_FIND = 0x65               /* cap_pci_find -> result cap_pci_device */
};

/* CAP_TIMER_NOW is ((rdtsc - tsc_base) * ns_per_tick) >> 32, with a product of 128 bits. */
struct cap_timer_scale {
    uint64_t tsc_base;
    uint64_t ns_per_tick;
};

enum cap_stream {
    CAP_STDOUT = 1,
    CAP_STDERR = 2
};

struct cap_console_write {
    uint64_t address;
    uint32_t length;
    uint32_t stream;
};

/* No page is both writable and executable. With none of them, a range is reserved: a guard. */
enum cap_protection {
    CAP_PROT_READ = 1,
    CAP_PROT_WRITE = 2,
    CAP_PROT_EXECUTE = 4
};

/* Addresses, sizes and offsets are in whole pages. */
struct cap_vm_map {
    uint64_t address; /* 0 lets the kernel choose; a range in use is CAP_ERR_BUSY */
    uint64_t size;
    uint32_t protection;
    uint32_t object; /* a MemoryObject or device untyped, or CAP_NONE for fresh zeroed memory */
    uint64_t offset;
};

struct cap_vm_range {
    uint64_t address;
    uint64_t size;
    uint64_t protection; /* 0 for CAP_VM_UNMAP */
};

/* The thread starts with RDI = argument and RSI = its id, at its creator's own priority. */
struct cap_thread_create {
    uint64_t entry;
    uint64_t stack; /* RSP */
    uint64_t argument;
    uint64_t tls; /* the FS base */
    /* Unless 0: when the thread has left user mode for good, the kernel stores 0 in this 32-bit
     * word and wakes all who are parked on it. */
    uint64_t exit_word;
};

enum cap_grant_mode {
    CAP_GRANT_COPY = 0, /* the same object or authority */
    CAP_GRANT_MINT = 1  /* for a process-local type: the child gets one of its own */
};

enum {
    CAP_NAME_SIZE = 24,
    CAP_MAX_GRANTS = 32,
    CAP_REASON_SIZE = 96
};

/* One line of a manifest. The parent must hold `cap`. */
struct cap_grant {
    char name[CAP_NAME_SIZE]; /* ends in a zero byte */
    uint32_t cap;
    uint32_t mode;
    struct cap_derive derive;
};

struct cap_process_spawn {
    uint64_t image;      /* a static ELF file in the caller's memory, or 0 for the caller's own */
    uint64_t image_size; /* 0 with an image of 0 */
    uint64_t arguments;  /* strings, each ending in a zero byte */
    uint64_t grants;     /* the manifest */
    uint64_t reason;     /* 0, or CAP_REASON_SIZE bytes for the text behind CAP_ERR_BAD_ELF */
    uint32_t arguments_size;
    uint32_t grant_count;
    uint32_t thread_limit;     /* 0 for the default */
    uint32_t priority_ceiling; /* at most the caller's */
};

/* The exit status of a process that did not end by itself. An own status is 0 to 255. */
enum cap_exit_status {
    CAP_EXIT_FAULT = 256,
    CAP_EXIT_KILLED = 257
};

struct cap_system_info {
    uint64_t free_pages;
    uint64_t total_pages;
    uint32_t cpus;
    uint32_t threads; /* alive, in all processes */
};

/* Physical addresses, in whole pages. */
struct cap_device_range {
    uint64_t address;
    uint64_t size;
};

struct cap_pci_find {
    uint16_t vendor;
    uint16_t device;
    uint32_t index; /* among the devices that match */
};

struct cap_pci_device {
    struct cap_device_range registers; /* its first BAR */
    struct cap_irq_get irq;
};

/* A process starts with RDI = its ring, RSI = its pid, RDX = this read-only page, and a stack. */
struct cap_start_page {
    uint32_t thread_id; /* of the first thread */
    uint32_t thread_limit;
    uint32_t cpus;
    uint32_t cap_count;
    struct cap_listed {
        char name[CAP_NAME_SIZE];
        uint32_t id;
        uint32_t type;
    } caps[CAP_MAX_GRANTS];
    uint32_t arguments_size;
    char arguments[3052];
};

/* A dispatcher starts with RDI = the bits and RSI = this frame, which lies below the red zone of
 * the interrupted Call, and must end by passing it to NotifReturn. */
struct cap_dispatch_frame {
    uint8_t fpu[512]; /* as FXSAVE writes it */
    uint64_t rip, rsp, rflags, rbx, rbp, r12, r13, r14, r15;
    uint64_t fs_base;
};

CAP_PIN(sizeof(struct cap_timer_scale) == 16 && sizeof(struct cap_console_write) == 16);
CAP_PIN(sizeof(struct cap_vm_map) == 32 && sizeof(struct cap_vm_range) == 24);
CAP_PIN(sizeof(struct cap_thread_create) == 40 && sizeof(struct cap_grant) == 48);
CAP_PIN(sizeof(struct cap_process_spawn) == 56 && sizeof(struct cap_system_info) == 24);
CAP_PIN(sizeof(struct cap_pci_find) == 8 && sizeof(struct cap_pci_device) == 24);
CAP_PIN(sizeof(struct cap_start_page) == CAP_PAGE_SIZE && sizeof(struct cap_dispatch_frame) == 592);

#endif
