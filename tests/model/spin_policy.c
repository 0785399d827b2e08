/* Stands in for lib/policy/spin.c, whose header says that any answer is correct. This gives every
 * answer: a spin lasts 0 to 2 turns, and each heuristic goes each way. */
#include "spin_policy.h"

#include "../../lib/backend.h"
#include "../../lib/policy/spin.h"
#include "scenario.h"

#include <park/detail/atomic.h>

enum {
    MAX_TURNS = 2
};

struct spin_policy spin_policy;

void park_spin_begin(struct park_spin *spin, const void *address, enum park_spin_kind kind)
{
    (void)address;
    (void)kind;
    spin->spent = 0;
    spin->gap = 0; /* counts the turns */
}

bool park_spin_again(struct park_spin *spin)
{
    return spin->gap++ < MAX_TURNS && model_deviate(2);
}

void park_spin_lost_race(struct park_spin *spin)
{
    (void)spin;
}

void park_spin_stand_aside(struct park_spin *spin, unsigned streak)
{
    (void)spin;
    (void)streak;
    MODEL_ASSERT(!spin_policy.eager);
}

bool park_spin_may_look(struct park_spin *spin, unsigned crowd)
{
    (void)spin;
    return crowd == 0 || !model_deviate(2);
}

bool park_spin_end(struct park_spin *spin, bool won)
{
    (void)spin;
    return won;
}

unsigned park_spin_crowd(const void *address)
{
    (void)address;
    return spin_policy.crowd;
}

void park_spin_note_batch(const void *address, unsigned served)
{
    (void)address;
    (void)served;
}

bool park_spin_is_long_queue(unsigned length)
{
    (void)length;
    return spin_policy.long_queue != model_deviate(2);
}

bool park_spin_should_bias(unsigned streak, unsigned slots_in_use)
{
    (void)streak;
    (void)slots_in_use;
    return spin_policy.bias != model_deviate(2);
}

unsigned park_backend_priority(void)
{
    return spin_policy.urgent >> model_self() & 1;
}

static PARK_THREAD_LOCAL int own_errno;

int *park_backend_errno(void)
{
    return PARK_TLS(own_errno);
}

void park_spin_after_fork(void)
{
}
