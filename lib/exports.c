/* The exported copy of every PARK_INLINE function: for ThreadSanitizer, for PARK_NO_INLINE and for
 * callers in other languages. */
#define PARK_EXPORT_INLINES 1

#include "tsan.h"

#include <park/park.h>
