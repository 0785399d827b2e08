/* What the files of the runtime and of the C library share. */
#ifndef CAPOS_RUNTIME_PROCESS_H
#define CAPOS_RUNTIME_PROCESS_H

#include "capos/booted.h"

#include <capos/runtime.h>

#define NS_PER_SECOND INT64_C(1000000000)

/* Written once, before the first constructor. */
struct capos_start {
    const struct cap_start_page *page;
    uint64_t pid;
    uint32_t authorities[CAP_TYPE_SYSTEM_INFO + 1]; /* by type; CAP_NONE if not granted */
    struct cap_timer_scale scale;
};

extern struct capos_start capos_start;
extern struct capos_client capos_process_client;
extern _Thread_local struct capos_caller capos_this_caller;

static inline uint32_t authority(enum cap_type type)
{
    return capos_start.authorities[type];
}

/* `unit` is a power of two. */
static inline size_t round_up(size_t size, size_t unit)
{
    return (size + unit - 1) & ~(unit - 1);
}

void capos_start_clock(void);

/* Unless null, abort writes this to standard error first. */
extern const char *capos_last_words;

/* Prints "FUNCTION: CAUSE" and aborts. It takes no lock. */
_Noreturn void capos_fail(const char *function, const char *cause);

#endif
