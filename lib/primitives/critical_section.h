#ifndef PARK_LIB_CRITICAL_SECTION_H
#define PARK_LIB_CRITICAL_SECTION_H

#include "lot/call.h"

#include <park/critical_section.h>

/* park_critical_section_resume as a part of `call`, which must no longer be able to fail. */
void park_sections_resume(struct park_call *call);

/* The innermost of the calling thread's sections that holds `mutex` now, or null. */
park_critical_section *park_section_holding(const park_mutex *mutex);

#endif
