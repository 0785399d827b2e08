/* How the kernel is started, and how it says that it has finished. docs/kernel.md has the QEMU
 * command line.
 *
 * The kernel writes to three serial ports:
 *
 *   first   what programs write to CAP_STDOUT, byte for byte
 *   second  what they write to CAP_STDERR, and the kernel's messages, which start with "capos: "
 *   third   the status, which no program can write
 *
 * The status is lines of text. The first is "capos 1", with CAP_BOOT_VERSION, as the kernel starts.
 * One of these comes when the first process ends, and then the machine turns off:
 *
 *   exit N          N is 0 to 255
 *   fault MESSAGE   the cause and the address
 *   refused REASON  the boot image or its program cannot be loaded
 *   panic MESSAGE   and then a line "frame 0xADDRESS" for each frame, innermost first
 *   unfit REASON    the machine lacks something that the kernel needs
 *   deadlock        every thread is blocked, and no deadline or device can wake one
 *   endless         a seeded schedule has reached its limit of steps
 *   stopped         the host sent an NMI, under CAP_BOOT_INSPECT
 *
 * "schedule SEED" comes as each seeded schedule starts. What is meant for a port that the machine
 * lacks goes to the first.
 *
 * Under CAP_BOOT_INSPECT the machine stays on after the last three, after a fault, and after an
 * exit with 134, or in a seeded schedule with anything but 0. A line for each thread follows, and
 * then "halted". The host may then read memory, and must end the machine.
 *
 *   thread PID NUMBER STATE OWN ROOT RIP RSP RBP WORD EXIT_WORD
 *
 * STATE is culprit, running, blocked or timed. OWN is 1 if it runs the boot image's program. The
 * rest is in hex: the physical address of its page tables, its user registers, the word that it is
 * parked on or 0, and the exit word that it was created with.
 *
 * A reader ignores lines that start with another word. */
#ifndef CAPOS_BOOT_H
#define CAPOS_BOOT_H

#include <capos/services.h>

#define CAP_BOOT_MAGIC "capOSimg"

enum {
    CAP_BOOT_VERSION = 1
};

/* The kernel can break one of its own rules on purpose, just before the program would start. Each
 * drill must end in a panic. */
enum cap_boot_drill {
    CAP_DRILL_NONE = 0,
    CAP_DRILL_PANIC = 1,
    CAP_DRILL_WRITE_CODE = 2,
    CAP_DRILL_EXECUTE_DATA = 3,
    CAP_DRILL_READ_USER = 4,
    CAP_DRILL_EXECUTE_USER = 5,
    CAP_DRILL_OVERFLOW_STACK = 6
};

enum cap_boot_flags {
    CAP_BOOT_INSPECT = 1,
    CAP_BOOT_SEEDED = 2 /* a cap_boot_schedule follows the header; the machine must have one CPU */
};

enum cap_schedule_flags {
    CAP_SCHEDULE_MARKED = 1, /* the program calls CAP_SYS_STEP; else each instruction is a step */
    CAP_SCHEDULE_SILENT = 2  /* what programs write, and word of a child's fault, is dropped */
};

enum {
    CAP_SEED_SERIALS = 1000000
};

/* The program runs `count` times, or until it ends with anything but 0. The first run has `seed`.
 * Each later one has the next serial, seed % CAP_SEED_SERIALS, and above it the length of the run
 * before. Any of these seeds gives the same run by itself. */
struct cap_boot_schedule {
    uint64_t seed;
    uint64_t count;
    uint64_t step_limit;
    uint32_t cpus; /* what programs are told */
    uint32_t flags;
};

/* One line of the first process's manifest. */
struct cap_boot_grant {
    char name[CAP_NAME_SIZE]; /* ends in a zero byte */
    uint32_t type;            /* an authority: CAP_TYPE_PARK_SPACE to CAP_TYPE_SYSTEM_INFO */
    uint32_t _reserved0;
};

/* The file that -initrd names, or the one Multiboot2 module, is this header, the arguments and the
 * program, with no padding. */
struct cap_boot_image {
    char magic[8];
    uint32_t version;
    uint32_t drill;
    uint32_t thread_limit; /* 0 for the default */
    uint32_t priority_ceiling;
    uint32_t arguments_size; /* strings, each ending in a zero byte */
    uint32_t program_size;   /* a static ELF file */
    uint32_t grant_count;
    union {
        uint32_t flags;
        uint32_t _reserved0;
    };
    struct cap_boot_grant grants[CAP_MAX_GRANTS];
};

/* A program is an ET_EXEC file whose segments lie in this range and share no page. The kernel loads
 * PT_LOAD, and refuses PT_INTERP and PT_DYNAMIC. The first thread's FS base is the end of PT_TLS
 * (p_vaddr + p_memsz), or 0 without one, so a program can have TLS with no capability. */
#define CAP_PROGRAM_START UINT64_C(0x10000)
#define CAP_PROGRAM_END (UINT64_C(1) << 40)

/* The first thread starts with RSP = CAP_STACK_END, and has a guard below its stack. */
#define CAP_STACK_END UINT64_C(0x7fff00000000)

enum {
    CAP_STACK_SIZE = 1 << 20,
    CAP_DEFAULT_THREAD_LIMIT = 512,
    CAP_MAX_THREAD_LIMIT = 4096
};

CAP_PIN(sizeof(struct cap_boot_grant) == 32 && sizeof(struct cap_boot_image) == 1064);
CAP_PIN(sizeof(struct cap_boot_schedule) == 32);

#endif
