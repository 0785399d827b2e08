#include "report.h"

#include "relacy.h"
#include "threads.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

bool report_tracing;

static char failure[512];

void report_trace(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    printf("# %*sT%u ", (int)(4 * threads_current), "", threads_current);
    vprintf(format, arguments);
    putchar('\n');
    va_end(arguments);
}

void report_failure(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(failure, sizeof failure, format, arguments);
    va_end(arguments);
    TRACE("FAILS: %s", failure);
    relacy_fail();
}

const char *report_last_failure(void)
{
    return failure;
}

void report_fatal(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fputs("model checker: ", stderr);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
    exit(2);
}
