/* For a system on which --pthread has no scenarios. */
#include "platform.h"

const struct scenario *const *platform_pthread_scenarios(void)
{
    return NULL;
}

const char *platform_pthread_library(void)
{
    return NULL;
}
