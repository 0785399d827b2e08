#include "timers.h"

static void put(struct park_timers *timers, uint32_t place, struct park_timer timer)
{
    timers->heap[place] = timer;
    timers->places[timer.index] = place;
}

/* Fills the hole at `place`, having moved it up or down to where `timer` belongs. */
static void settle(struct park_timers *timers, uint32_t place, struct park_timer timer)
{
    const struct park_timer *heap = timers->heap;
    for (; place > 1 && timer.due < heap[place / 2].due; place /= 2)
        put(timers, place, heap[place / 2]);
    for (uint32_t child = 2 * place; child <= timers->count; place = child, child *= 2) {
        if (child < timers->count && heap[child + 1].due < heap[child].due)
            child++;
        if (timer.due <= heap[child].due)
            break;
        put(timers, place, heap[child]);
    }
    put(timers, place, timer);
}

void park_timers_set(struct park_timers *timers, uint32_t index, int64_t due)
{
    uint32_t place = timers->places[index];
    if (due != PARK_NO_TIMER) {
        settle(timers, place != 0 ? place : ++timers->count, (struct park_timer){due, index});
    } else if (place != 0) {
        struct park_timer last = timers->heap[timers->count--];
        timers->places[index] = 0;
        if (last.index != index)
            settle(timers, place, last);
    }
}

uint32_t park_timers_pop(struct park_timers *timers)
{
    uint32_t index = timers->heap[1].index;
    park_timers_set(timers, index, PARK_NO_TIMER);
    return index;
}
