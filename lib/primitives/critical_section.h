#ifndef PARK_LIB_PRIMITIVES_CRITICAL_SECTION_H
#define PARK_LIB_PRIMITIVES_CRITICAL_SECTION_H

#include <park/critical_section.h>

/* The innermost of the calling thread's sections that holds `mutex` now, or null. */
park_critical_section *park_section_holding(const park_mutex *mutex);

#endif
