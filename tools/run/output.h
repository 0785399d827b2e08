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
 * one of the others. */
struct output output_open(const char *path, const struct output *others, size_t other_count);

/* Closes it, unless a second report can take the place of the first. */
void output_keep_if_replaceable(struct output *output);

/* Says why, and returns false, if the report could not be written in full. */
bool output_write(const struct output *output, const struct profile *profile,
                  void (*write_report)(const struct profile *profile, FILE *out));

#endif
