/* The scenarios of park-stress. */
#ifndef STRESS_SCENARIOS_ALL_H
#define STRESS_SCENARIOS_ALL_H

#include "scenario.h"

extern const struct scenario lot_one_scenario;
extern const struct scenario lot_all_scenario;
extern const struct scenario mutex_scenario;
extern const struct scenario mutex_timed_scenario;
extern const struct scenario mutex_fair_scenario;
extern const struct scenario mutex_ring_scenario;
extern const struct scenario mutex_run_scenario;
extern const struct scenario raw_mutex_scenario;
extern const struct scenario event_scenario;
extern const struct scenario once_scenario;
extern const struct scenario rwmutex_scenario;
extern const struct scenario rwmutex_read_scenario;
extern const struct scenario recursive_mutex_scenario;
extern const struct scenario seqlock_scenario;
extern const struct scenario section_scenario;
extern const struct scenario section_hooks_scenario;
extern const struct scenario cond_signal_scenario;
extern const struct scenario cond_broadcast_scenario;
extern const struct scenario sem_pool_scenario;
extern const struct scenario sem_queue_scenario;
extern const struct scenario barrier_scenario;
extern const struct scenario notification_scenario;
extern const struct scenario notification_ring_scenario;
extern const struct scenario group_scenario;
extern const struct scenario wait_any_scenario;
extern const struct scenario stop_scenario;
extern const struct scenario mix_scenario;
extern const struct scenario waker_scenario; /* only with STRESS_WITH_LOOP */

/* Ends with null. */
extern const struct scenario *const all_scenarios[];

#endif
