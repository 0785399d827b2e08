/* A file for a report. It is opened before the program runs, so that a bad path costs no run, and
 * keeps its contents until there is a report to replace them. */
#ifndef PARK_RUN_OUTPUT_H
#define PARK_RUN_OUTPUT_H

#include "profile.h"

struct output {
    const char *path; /* null if none was asked for */
    int file;
    bool keeps_contents;
};

/* Exits with an explanation if it cannot be written, is an executable, or is the same file as
 * `other`. */
struct output output_open(const char *path, const struct output *other);

/* Says why, and returns false, if the report could not be written in full. */
bool output_write(const struct output *output, const struct profile *profile,
                  void (*write_report)(const struct profile *profile, FILE *out));

#endif
