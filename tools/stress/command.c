#include "command.h"

#include "conditions.h"
#include "report.h"

#include <park/stats.h>

static enum exit_status run_all(const struct options *options)
{
    if (options->settings.signals)
        platform_require_interrupts(STATUS_CANNOT_RUN);
    struct result *results = platform_allocate(options->count * sizeof *results);
    if (!results) {
        complain("out of memory");
        return STATUS_CANNOT_RUN;
    }
    enum verdict overall = VERDICT_PASS;
    bool stopped = false;
    for (unsigned i = 0; i < options->count; i++) {
        results[i].scenario = options->scenarios[i];
        if (stopped)
            continue;
        struct text label = {0};
        text_add(&label, "[%u/%u] ", i + 1, options->count);
        results[i] = run_scenario(options->scenarios[i], &options->settings, label.bytes);
        stopped = results[i].stuck || results[i].verdict == VERDICT_ERROR;
        if (overall == VERDICT_PASS)
            overall = results[i].verdict;
    }
    report_results(options, results, overall);
    platform_free(results);
    if (overall == VERDICT_ERROR)
        return STATUS_CANNOT_RUN;
    return overall == VERDICT_PASS ? STATUS_PASS : STATUS_VIOLATION;
}

enum exit_status command_perform(const struct options *options)
{
    enum exit_status status = STATUS_PASS;
    switch (options->action) {
    case ACTION_RUN:
        status = run_all(options);
        break;
    case ACTION_LIST:
        report_list(options);
        break;
    case ACTION_HELP:
        options_print_help();
        break;
    case ACTION_VERSION:
        print("park-stress (libpark %s, %s backend)\n", park_version(), park_backend_name());
        break;
    }
    if (!print_failed())
        return status;
    complain("cannot write to standard output");
    return status == STATUS_PASS ? STATUS_CANNOT_RUN : status;
}

enum exit_status command_main(int argc, char *const *argv, const struct scenario *const *known)
{
    struct options options;
    if (!options_parse(&options, argc, argv, known))
        return STATUS_CANNOT_RUN;
    if (options.action == ACTION_RUN &&
        !conditions_admit(&options.settings, options.hostile ? ALL_CONDITIONS : 0))
        return STATUS_CANNOT_RUN;
    return command_perform(&options);
}
