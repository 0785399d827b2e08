/* Whether a thread that collides with others on mutexes would do better to stand aside. */
#ifndef PARK_LIB_PACE_H
#define PARK_LIB_PACE_H

#include <park/detail/compiler.h>

/* The calling thread has found a mutex locked. Returns true if it should nap. */
bool park_pace_collide(int64_t now, unsigned cpus);

/* The calling thread has slept for a mutex, so its stretch begins anew. */
void park_pace_restart(int64_t now);

/* The calling thread waits for a signal, so others set its pace. */
void park_pace_stop(void);

#endif
