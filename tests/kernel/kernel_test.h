/* What every test file includes. */
#ifndef KERNEL_KERNEL_TEST_H
#define KERNEL_KERNEL_TEST_H

#include "child.h"
#include "core/dispatch.h"
#include "requests.h"

#include <criterion/criterion.h>

/* Fails unless the request, once `edit` has been applied to it, completes with this error. */
#define REQUIRE_REFUSED(request, edit, error) \
    do {                                      \
        struct cap_sqe sqe = request;         \
        sqe.edit;                             \
        REQUIRE_EQ(perform(me, sqe), error);  \
    } while (0)

#endif
