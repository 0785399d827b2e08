/* park-bench takes one measurement of one peer, and prints it as JSON. bench/run.py drives it. */
#include "map_support.h"
#include "peer.h"
#include "scheduling.h"
#include "work.h"

#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <charconv>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <string_view>

namespace
{

struct Entry {
    const char *name;
    Library (*load)();
};

const Entry LIBRARIES[] = {
    {"libpark", libpark_library},
    {"plain", plain_library},
    {"floor", floor_library},
    {"glibc", glibc_library},
    {"adaptive", adaptive_library},
#ifdef HAVE_NSYNC
    {"nsync", nsync_library},
#endif
#ifdef ABSEIL_VERSION
    {"abseil", abseil_library},
#endif
#ifdef ONETBB_VERSION
    {"tbb", tbb_library},
#endif
#ifdef PARKING_LOT_VERSION
    {"parking_lot", parking_lot_library},
#endif
#ifdef FOLLY_RELEASE
    {"folly", folly_library},
    {"distributed", distributed_library},
#endif
};

struct Setting {
    const char *name;
    uint32_t Options::*field;
    uint32_t least;
    uint32_t most;
};

const Setting SETTINGS[] = {
    {"threads", &Options::threads, 1, 4096},
    {"window_us", &Options::window_us, 1, UINT32_MAX},
    {"inside", &Options::inside, 0, 1000000000},
    {"outside", &Options::outside, 0, 1000000000},
    {"locks", &Options::locks, 1, 1U << 24},
    {"write_ppm", &Options::write_ppm, 0, 1000000},
    {"signal_held", &Options::signal_held, 0, 1},
    {"stall_us", &Options::stall_us, 0, UINT32_MAX},
    {"busy", &Options::busy, 0, 8},
    {"slack_us", &Options::slack_us, 0, 1000000},
    {"period_us", &Options::period_us, 1, 1000000},
    {"polling", &Options::polling, 0, 1},
    {"burst", &Options::burst, 1, 1000000},
    {"rivals", &Options::rivals, 0, 4096},
    {"sleepers", &Options::sleepers, 0, 65536},
    {"policy", &Options::policy, ORDINARY, IDLE},
    {"rival_policy", &Options::rival_policy, ORDINARY, IDLE},
    {"rival_pause_us", &Options::rival_pause_us, 0, 1000000},
};

[[noreturn]] void bad_usage(const char *problem, const char *argument)
{
    std::fprintf(stderr,
                 "park-bench: %s: %s\n"
                 "usage: park-bench --describe | PEER WORKLOAD [SETTING=NUMBER...]\n",
                 problem, argument);
    for (const Setting &setting : SETTINGS)
        std::fprintf(stderr, "  %s=%u..%u\n", setting.name, setting.least, setting.most);
    std::_Exit(2);
}

void apply_setting(Options &options, const char *argument)
{
    std::string_view text = argument;
    size_t equals = text.find('=');
    for (const Setting &setting : SETTINGS) {
        if (equals == std::string_view::npos || text.substr(0, equals) != setting.name)
            continue;
        uint32_t &value = options.*setting.field;
        auto [end, error] = std::from_chars(argument + equals + 1, argument + text.size(), value);
        if (error != std::errc() || *end || value < setting.least || value > setting.most)
            bad_usage("not a number in range", argument);
        return;
    }
    bad_usage("unknown setting", argument);
}

Library load_library(const char *name)
{
    for (const Entry &entry : LIBRARIES) {
        if (std::string_view(name) == entry.name)
            return entry.load();
    }
    bad_usage("no such peer in this build", name);
}

void describe()
{
    std::printf(
        "{\"step_ns\": %.6f, \"build\": {\"compiler\": \"%s\", \"libpark options\": \"%s\", "
        "\"allocator\": \"%s\", \"peers\": \"%s\"}, \"libraries\": {",
        calibrate_step_ns(), COMPILER, LIBPARK_OPTIONS, allocator_name(), PEERS_ORIGIN);
    const char *separator = "";
    for (const Entry &entry : LIBRARIES) {
        std::printf("%s\"%s\": \"%s\"", separator, entry.name, entry.load().version.c_str());
        separator = ", ";
    }
    std::puts("}}");
}

/* Forks processes that spin until they are killed, or until this one ends. */
std::vector<pid_t> start_busy_processes(uint32_t per_cpu)
{
    std::vector<pid_t> children(per_cpu * usable_cpus().size());
    pid_t parent = getpid();
    for (pid_t &child : children) {
        child = fork();
        if (child < 0) {
            std::perror("park-bench: fork");
            std::_Exit(1);
        }
        if (child == 0) {
            prctl(PR_SET_PDEATHSIG, SIGKILL);
            while (getppid() == parent)
                bench_work(1, 100000000);
            std::_Exit(0);
        }
    }
    return children;
}

} // namespace

int main(int argc, char **argv)
{
    if (argc == 2 && std::string_view(argv[1]) == "--describe") {
        describe();
        return 0;
    }
    if (argc < 3)
        bad_usage("missing argument", argc == 1 ? "PEER" : "WORKLOAD");
    Library library = load_library(argv[1]);
    auto workload = library.workloads.find(argv[2]);
    if (workload == library.workloads.end())
        bad_usage("no such workload for this peer", argv[2]);
    Options options;
    for (int i = 3; i < argc; i++)
        apply_setting(options, argv[i]);

    std::vector<pid_t> busy = start_busy_processes(options.busy);
    workload->second(options);
    for (pid_t child : busy) {
        kill(child, SIGKILL);
        waitpid(child, nullptr, 0);
    }
    print_report();
    return 0;
}
