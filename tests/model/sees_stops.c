/* The second program's backend is like posix: it cannot tell a stopped sleeper from another. */
#include "backend.h"

const bool park_backend_sees_stops = PARK_CHEAP_UNLOCK;
