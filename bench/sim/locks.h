/* What a workload needs of a lock. An object starts as zeroes, on a cache line of its own. */
#ifndef SIM_LOCKS_H
#define SIM_LOCKS_H

#include "sim.h"

/* A family leaves out what it does not have. */
struct family {
    const char *name;
    void (*lock)(void *mutex);
    void (*unlock)(void *mutex);
    void (*run)(void *mutex, void (*section)(void *), void *arg);
    void (*rw_lock)(void *rw, bool writer);
    void (*rw_unlock)(void *rw, bool writer);
    void (*cond_wait)(void *cond, void *mutex);
    void (*cond_wake)(void *cond, bool all);
    void (*sem_wait)(void *sem);
    void (*sem_post)(void *sem);
    void (*barrier_init)(void *barrier, uint32_t count);
    void (*barrier_wait)(void *barrier);
};

extern const struct family libpark_family, libpark_run_family, futex_family, spin_family,
    ttas_family, mcs_family, counted_family, glibc_family, guarded_family, parking_lot_family;

/* Returns what each thread runs. */
void (*workload_prepare(const char *workload, const char *lock))(void);

#endif
