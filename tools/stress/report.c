#include "report.h"

#include "conditions.h"

#include <park/stats.h>

/* Raised when a field is removed or changes its meaning. */
#define JSON_VERSION 1U

static const char *const verdict_names[] = {
    [VERDICT_SKIPPED] = "skipped", [VERDICT_PASS] = "pass",   [VERDICT_VIOLATION] = "violation",
    [VERDICT_HANG] = "hang",       [VERDICT_ERROR] = "error",
};

/* `part` * `scale` / `whole`, or 0 if `whole` is. Gives up low bits rather than overflow. */
static u64 scaled_ratio(u64 part, u64 whole, u64 scale)
{
    while (part > UINT64_MAX / scale) {
        part /= 2;
        whole /= 2;
    }
    return whole != 0 ? part * scale / whole : 0;
}

static u64 rate(const struct result *result)
{
    return scaled_ratio(result->counts.operations, (u64)result->elapsed, (u64)SECOND);
}

static struct text fairness(const struct result *result, const char *unknown)
{
    struct text text = {0};
    u64 hundredths = scaled_ratio(result->fewest_operations, result->most_operations, 100);
    if (result->scenario->competitive && result->most_operations != 0)
        text_add(&text, "%llu.%02llu", hundredths / 100, hundredths % 100);
    else
        text_add(&text, "%s", unknown);
    return text;
}

static void print_row(const struct result *result)
{
    struct text share = fairness(result, "-");
    u64 microseconds = result->counts.worst_wait / 1000;
    print("%-18s %-9s", result->scenario->name, verdict_names[result->verdict]);
    if (result->rounds != 0)
        print(" %8llu %10llu %8s %6llu.%03llu ms %9llu %8llu", result->rounds, rate(result),
              share.bytes, microseconds / 1000, microseconds % 1000, result->counts.timeouts,
              result->counts.signals);
    print("\n");
}

static void print_table(const struct options *options, const struct result *results)
{
    unsigned passed = 0;
    struct text origin = settings_origin(&options->settings);
    if (options->settings.pthread)
        print("pthreads of %s, %s\n\n", platform_pthread_library(), origin.bytes);
    else
        print("libpark %s, %s backend, %s\n\n", park_version(), park_backend_name(), origin.bytes);
    print("%-18s %-9s %8s %10s %8s %13s %9s %8s\n", "scenario", "result", "rounds", "ops/s",
          "fairness", "worst wait", "timeouts", "signals");
    for (unsigned i = 0; i < options->count; i++) {
        print_row(&results[i]);
        passed += results[i].verdict == VERDICT_PASS;
    }
    print("\n");
    for (unsigned i = 0; i < options->count; i++) {
        if (results[i].message.length != 0)
            print("%s: %s\n", results[i].scenario->name, results[i].message.bytes);
    }
    print("%u of %u scenarios passed\n", passed, options->count);
}

static void print_json_string(const char *string)
{
    print("\"");
    for (; *string; string++) {
        char plain[] = {*string, '\0'};
        if (*string == '"' || *string == '\\' || (unsigned char)*string < ' ')
            print("\\u%04x", (unsigned)*string);
        else
            print("%s", plain);
    }
    print("\"");
}

static void print_json_result(const struct result *result)
{
    struct text seconds = text_decimal((u64)result->elapsed, 9);
    struct text share = fairness(result, "null");
    print("    {\"name\": \"%s\", \"result\": \"%s\", \"rounds\": %llu, \"seconds\": %s,\n",
          result->scenario->name, verdict_names[result->verdict], result->rounds, seconds.bytes);
    print("     \"operations\": %llu, \"operations_per_second\": %llu, \"fairness\": %s,\n",
          result->counts.operations, rate(result), share.bytes);
    print("     \"worst_wait_ns\": %llu, \"timeouts\": %llu, \"signals\": %llu, "
          "\"interrupts\": %llu, \"stops\": %llu,\n     \"message\": ",
          result->counts.worst_wait, result->counts.timeouts, result->counts.signals,
          result->counts.interrupts, result->stops);
    if (result->message.length != 0)
        print_json_string(result->message.bytes);
    else
        print("null");
    print("}");
}

static void print_json_setting(const struct settings *settings)
{
    const char *comma = "";
    print("  \"pthread\": ");
    if (settings->pthread)
        print_json_string(platform_pthread_library());
    else
        print("null");
    print(",\n  \"conditions\": [");
    for (enum condition each = 0; each < CONDITIONS; each++) {
        if (settings->conditions & CONDITION_BIT(each)) {
            print("%s\"%s\"", comma, condition_labels[each].name);
            comma = ", ";
        }
    }
    print("],\n");
}

static void print_json(const struct options *options, const struct result *results,
                       enum verdict overall)
{
    print("{\n  \"version\": %u,\n  \"libpark\": \"%s\",\n  \"backend\": \"%s\",\n", JSON_VERSION,
          park_version(), park_backend_name());
    print_json_setting(&options->settings);
    print("  \"threads\": %u,\n  \"seed\": %llu,\n  \"result\": \"%s\",\n  \"scenarios\": [\n",
          options->settings.threads, options->settings.seed, verdict_names[overall]);
    for (unsigned i = 0; i < options->count; i++) {
        print_json_result(&results[i]);
        print("%s\n", i + 1 < options->count ? "," : "");
    }
    print("  ]\n}\n");
}

void report_results(const struct options *options, const struct result *results,
                    enum verdict overall)
{
    if (options->json)
        print_json(options, results, overall);
    else
        print_table(options, results);
}

void report_list(const struct options *options)
{
    if (!options->json) {
        for (unsigned i = 0; i < options->count; i++)
            print("%-18s %s\n", options->scenarios[i]->name, options->scenarios[i]->summary);
        return;
    }
    print("{\n  \"version\": %u,\n  \"scenarios\": [\n", JSON_VERSION);
    for (unsigned i = 0; i < options->count; i++) {
        print("    {\"name\": \"%s\", \"summary\": ", options->scenarios[i]->name);
        print_json_string(options->scenarios[i]->summary);
        print("}%s\n", i + 1 < options->count ? "," : "");
    }
    print("  ]\n}\n");
}
