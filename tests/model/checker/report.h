/* Failures, and the trace that is printed while a failed execution is replayed. */
#ifndef MODEL_REPORT_H
#define MODEL_REPORT_H

#include <stdbool.h>

extern bool report_tracing;

#define TRACE(...) (report_tracing ? report_trace(__VA_ARGS__) : (void)0)

__attribute__((format(printf, 1, 2))) void report_trace(const char *format, ...);

/* The code under test is wrong. Ends the search. The message is "KIND: DETAIL". */
__attribute__((format(printf, 1, 2), noreturn)) void report_failure(const char *format, ...);
const char *report_last_failure(void);

/* The checker cannot go on, which says nothing about the code under test. Exits with status 2. */
__attribute__((format(printf, 1, 2), noreturn)) void report_fatal(const char *format, ...);

#endif
