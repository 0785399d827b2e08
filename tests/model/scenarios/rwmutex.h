/* The threads of the two files of park_rwmutex scenarios. */
#ifndef MODEL_RWMUTEX_H
#define MODEL_RWMUTEX_H

#include "../../../lib/primitives/rwmutex_slots.h"
#include "common.h"

static park_rwmutex rw;

/* Protected by the lock. A reader keeps a copy, so that the compiler keeps the read. */
static int version;
static int copies[4];

static inline void finish_writing(void)
{
    version++;
    park_rwmutex_unlock(&rw);
}

static inline void finish_reading(void)
{
    copies[model_self()] = version;
    park_rwmutex_runlock(&rw);
}

static inline void writer(void)
{
    park_rwmutex_lock(&rw);
    finish_writing();
}

static inline void reader(void)
{
    park_rwmutex_rlock(&rw);
    finish_reading();
}

static inline void timed_writer(void)
{
    park_deadline deadline = model_deadline();
    if (in_time(park_rwmutex_lock_timed(&rw, deadline, 0), deadline))
        finish_writing();
}

static inline void trying_writer(void)
{
    if (tried(park_rwmutex_trylock(&rw)))
        finish_writing();
}

static inline void trying_reader(void)
{
    if (tried(park_rwmutex_tryrlock(&rw)))
        finish_reading();
}

/* Frees the lock as soon as a write lock shows that the other thread has read. */
static inline void writer_that_frees(void)
{
    park_rwmutex_lock(&rw);
    bool last = copies[0] != 0;
    finish_writing();
    if (last)
        model_free(&rw, sizeof rw);
}

static inline void marking_reader(void)
{
    park_rwmutex_rlock(&rw);
    copies[0] = 1;
    park_rwmutex_runlock(&rw);
}

static inline void check_unlocked(void)
{
    MODEL_ASSERT((rw.state & ~PARK_RWMUTEX_BIASED) == 0 && bucket_is_idle(&rw));
    /* This fails if a reader is left in a slot. */
    MODEL_ASSERT(park_rwmutex_trylock(&rw));
}

#endif
