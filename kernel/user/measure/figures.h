/* The figures that only capOS has. */
#ifndef MEASURE_FIGURES_H
#define MEASURE_FIGURES_H

#include "door.h"
#include "timing.h"

#include <capos/runtime.h>

/* Returns `result`, unless it is an error. */
static inline int64_t must(const char *what, int64_t result)
{
    if (result < 0)
        give_up(what, cap_error_text(result));
    return result;
}

static inline uint32_t make_object(uint16_t method)
{
    return (uint32_t)must("Factory", cap_invoke(cap_find_type(CAP_TYPE_FACTORY), method, NULL, 0));
}

/* Reports wait_to_block, wake_to_runnable and wake_to_resume. */
void measure_park_steps(const struct door *door);

void measure_signal_to_resume(void);
void measure_interrupt_to_driver(void);
void measure_notification_round_trip(void);
void measure_call_round_trip(void);

#endif
