/* Compiles every inline path once, so that one which no scenario calls still has its sites. */
#define PARK_EXPORT_INLINES 1

#include <park/park.h>
