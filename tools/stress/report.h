/* The report and the list of scenarios, as a table or as JSON. */
#ifndef STRESS_REPORT_H
#define STRESS_REPORT_H

#include "options.h"

/* `results` has an entry for each scenario of `options`. `overall` is the first failure, if any. */
void report_results(const struct options *options, const struct result *results,
                    enum verdict overall);

void report_list(const struct options *options);

#endif
