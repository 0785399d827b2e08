/* The PARK_ATOMIC_HEADER of the simulator: the model checker's, but a pause takes time. */
#ifndef SIM_ATOMIC_H
#define SIM_ATOMIC_H

#include "../../tests/model/model_atomic.h"
#include "sim.h"

#undef park_backend_wake
#undef PARK_PAUSE
#define PARK_PAUSE() sim_pause()
#define PARK_USABLE_SLOTS ((uint32_t)sim.slots)

#endif
