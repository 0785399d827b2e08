#include "all.h"

#include "options.h"

const struct scenario *const all_scenarios[] = {
    &lot_one_scenario,
    &lot_all_scenario,
    &mutex_scenario,
    &mutex_timed_scenario,
    &mutex_fair_scenario,
    &mutex_ring_scenario,
    &mutex_run_scenario,
    &raw_mutex_scenario,
    &event_scenario,
    &once_scenario,
    &rwmutex_scenario,
    &rwmutex_read_scenario,
    &recursive_mutex_scenario,
    &seqlock_scenario,
    &section_scenario,
    &section_hooks_scenario,
    &cond_signal_scenario,
    &cond_broadcast_scenario,
    &sem_pool_scenario,
    &sem_queue_scenario,
    &barrier_scenario,
    &notification_scenario,
    &notification_ring_scenario,
    &group_scenario,
    &wait_any_scenario,
    &stop_scenario,
    &mix_scenario,
#ifdef STRESS_WITH_LOOP
    &waker_scenario,
#endif
    NULL,
};

_Static_assert(sizeof all_scenarios <= (MAX_SCENARIOS + 1) * sizeof(void *),
               "the options must hold them all");
