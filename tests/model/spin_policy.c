/* Stands in for lib/policy/spin.c, whose header says that any answer is correct. This gives every answer:
 * a spin lasts 0 to 2 turns, and each heuristic goes each way. */
#include "spin_policy.h"

#include "../../lib/policy/spin.h"
#include "scenario.h"

#include <park/detail/runtime.h>

enum {
    MAX_TURNS = 2
};

struct spin_policy spin_policy;

/* The clock of a spin counts its turns. */
void park_spin_begin(struct park_spin *spin, const void *address, enum park_spin_kind kind,
                     int64_t deadline)
{
    (void)address;
    (void)deadline;
    spin->kind = kind;
    spin->now = 0;
}

bool park_spin_again(struct park_spin *spin)
{
    return spin->now++ < MAX_TURNS && model_deviate(2);
}

void park_spin_lost_race(struct park_spin *spin)
{
    (void)spin;
}

enum park_spin_result park_spin_end(struct park_spin *spin, bool won)
{
    static const enum park_spin_result results[] = {PARK_SPIN_HOPELESS, PARK_SPIN_OUTRUN,
                                                    PARK_SPIN_LOST, PARK_SPIN_REFUSED};
    if (won)
        return PARK_SPIN_WON;
    if (spin->kind == PARK_SPIN_FOR_SIGNAL || spin->kind == PARK_SPIN_FOR_STORE)
        return PARK_SPIN_LOST;
    return results[(spin_policy.outrun + model_deviate(4)) % 4];
}

void park_spin_note_sleep(void)
{
}

void park_thread_finish_lap(void)
{
}

void park_spin_note_wake(void)
{
}

enum park_spin_kind park_spin_kind_for_group(uint32_t threads)
{
    (void)threads;
    return PARK_SPIN_FOR_SIGNAL;
}

bool park_spin_should_bias(void)
{
    return spin_policy.bias != model_deviate(2);
}

void park_spin_note_writer(void)
{
}

void park_spin_after_fork(void)
{
}
