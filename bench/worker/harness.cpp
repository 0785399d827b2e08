#include "harness.h"

#include "work.h"

#include <park/stats.h>

#include <pthread.h>
#include <sys/prctl.h>
#include <sys/resource.h>

#include <algorithm>
#include <array>
#include <cinttypes>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <system_error>
#include <thread>
#include <utility>

namespace
{

constexpr int64_t POLL_NS = 500000;
constexpr int64_t LONGEST_WARM_UP_NS = 15000000;

constexpr std::array<std::pair<const char *, park_stat_id>, 4> PARK_STATS{{
    {"parks", PARK_STAT_PARKS},
    {"wakes", PARK_STAT_WAKES},
    {"handoffs", PARK_STAT_HANDOFFS},
    {"rescues", PARK_STAT_RESCUES},
}};

std::vector<std::pair<const char *, double>> figures;

int64_t read_clock(clockid_t clock)
{
    timespec time{};
    if (clock_gettime(clock, &time) != 0)
        throw std::system_error(errno, std::generic_category(), "cannot read a CPU clock");
    return int64_t{time.tv_sec} * 1000000000 + time.tv_nsec;
}

struct Snapshot {
    std::vector<uint64_t> ops;
    int64_t time_ns = 0;
    int64_t cpu_ns = 0;
    int64_t switches = 0;
    std::array<uint64_t, PARK_STATS.size()> park_stats{};
};

class Run
{
  public:
    Run(const Options &options, const Team &team)
        : workers(team.counted + team.helpers), counted(team.counted)
    {
        pthread_barrier_init(&gate, nullptr, static_cast<unsigned>(workers.size()) + 1);
        for (Worker &worker : workers) {
            worker.phase = &phase;
            worker.index = static_cast<uint32_t>(threads.size());
            worker.seed = 0x9e3779b97f4a7c15U * (worker.index + 1);
            worker.inside = options.inside;
            worker.outside = options.outside;
            worker.write_ppm = options.write_ppm;
            worker.signal_held = options.signal_held;
            threads.push_back(start_thread([this, &options, &team, &worker] {
                if (options.slack_us)
                    prctl(PR_SET_TIMERSLACK, options.slack_us * 1000UL);
                pthread_barrier_wait(&gate);
                started++;
                team.body(worker);
            }));
        }
    }

    /* Returns once every thread has run: with many threads on few CPUs that takes a while. */
    void start()
    {
        pthread_barrier_wait(&gate);
        while (started < workers.size())
            sleep_ns(POLL_NS);
    }

    void enter(Phase next)
    {
        phase = next;
    }

    /* A reading that was preempted half way would pair operations with the wrong CPU time. */
    Snapshot snapshot()
    {
        int64_t allowance_ns = 200000 + 5000 * static_cast<int64_t>(threads.size());
        Snapshot shot = read_counters();
        for (int retry = 0; retry < 3 && now_ns() - shot.time_ns > allowance_ns; retry++)
            shot = read_counters();
        return shot;
    }

    Totals finish()
    {
        enter(STOPPING);
        Totals totals;
        for (Worker &worker : workers) {
            threads[worker.index].join();
            totals.ops += worker.ops;
            totals.writes += worker.writes;
            totals.added += worker.added;
            totals.removed += worker.removed;
            totals.errors += worker.errors;
        }
        pthread_barrier_destroy(&gate);
        return totals;
    }

  private:
    Snapshot read_counters()
    {
        Snapshot shot;
        shot.ops.resize(counted);
        shot.time_ns = now_ns();
        for (uint32_t i = 0; i < counted; i++)
            shot.ops[i] = workers[i].ops.load(std::memory_order_relaxed);
        /* The process's clock lags by up to a tick for each running thread; theirs are exact. */
        for (std::thread &thread : threads) {
            clockid_t clock = 0;
            pthread_getcpuclockid(thread.native_handle(), &clock);
            shot.cpu_ns += read_clock(clock);
        }
        rusage usage{};
        getrusage(RUSAGE_SELF, &usage);
        shot.switches = usage.ru_nvcsw + usage.ru_nivcsw;
        for (size_t i = 0; i < PARK_STATS.size(); i++)
            shot.park_stats[i] = park_stat(PARK_STATS[i].second);
        return shot;
    }

    alignas(LINE) std::atomic<Phase> phase{WARMING};
    alignas(LINE) std::atomic<size_t> started{0};
    std::vector<Worker> workers;
    std::vector<std::thread> threads;
    pthread_barrier_t gate{};
    uint32_t counted;
};

void report_window(const Snapshot &first, const Snapshot &last)
{
    double sum = 0;
    double squares = 0;
    for (size_t i = 0; i < first.ops.size(); i++) {
        auto ops = static_cast<double>(last.ops[i] - first.ops[i]);
        sum += ops;
        squares += ops * ops;
    }
    report("ops", sum);
    report("seconds", static_cast<double>(last.time_ns - first.time_ns) / 1e9);
    report("cpu_seconds", static_cast<double>(last.cpu_ns - first.cpu_ns) / 1e9);
    report("switches", static_cast<double>(last.switches - first.switches));
    /* Jain's index: 1 when all threads did the same, 1/n when one did everything. */
    if (first.ops.size() > 1)
        report("fairness", sum * sum / (static_cast<double>(first.ops.size()) * squares));
    for (size_t i = 0; i < PARK_STATS.size(); i++)
        report(PARK_STATS[i].first, static_cast<double>(last.park_stats[i] - first.park_stats[i]));
}

} // namespace

Totals run_team(const Options &options, const Team &team)
{
    int64_t window_ns = int64_t{options.window_us} * 1000;
    Run run(options, team);
    run.start();
    sleep_ns(std::min(window_ns, LONGEST_WARM_UP_NS));
    if (team.before_window)
        team.before_window();

    run.enter(MEASURING);
    Snapshot first = run.snapshot();
    Snapshot last;
    /* On a loaded machine a short window can pass without one operation. */
    do {
        sleep_ns(window_ns);
        last = run.snapshot();
    } while (last.ops == first.ops);
    report_window(first, last);
    return run.finish();
}

void report(const char *name, double value)
{
    figures.emplace_back(name, value);
}

void print_report()
{
    const char *separator = "{";
    for (const auto &[name, value] : figures) {
        std::printf("%s\"%s\": %.12g", separator, name, value);
        separator = ", ";
    }
    std::puts("}");
}

void expect_equal(const char *what, uint64_t actual, uint64_t expected)
{
    if (actual == expected)
        return;
    std::fprintf(stderr, "wrong result: %s is %" PRIu64 ", not %" PRIu64 "\n", what, actual,
                 expected);
    std::_Exit(1);
}

void skip(const char *reason, int error)
{
    std::fprintf(stderr, "%s (%s)\n", reason, std::generic_category().message(error).c_str());
    std::_Exit(77);
}

std::thread start_thread(std::function<void()> body)
{
    try {
        return std::thread(std::move(body));
    } catch (const std::system_error &error) {
        skip("cannot start so many threads", error.code().value());
    }
}

int64_t thread_cpu_ns()
{
    return read_clock(CLOCK_THREAD_CPUTIME_ID);
}
