/* The open-loop workloads on a mutex and a condition. */
#include "arrivals.h"
#include "scheduling.h"
#include "service.h"
#include "work.h"

#include <deque>

namespace
{

constexpr int64_t POLL_NS = 200000;

/* Threads that sleep on a condition of their own for as long as this object lives. */
class Sleepers
{
  public:
    Sleepers(uint32_t count, MakeMonitor make) : monitor(make())
    {
        for (uint32_t i = 0; i < count; i++)
            threads.push_back(start_thread([this] { monitor->locked([this] { sleep(); }); }));
        for (uint32_t seen = 0; seen < count; sleep_ns(POLL_NS))
            monitor->locked([&] { seen = asleep; });
    }

    ~Sleepers()
    {
        monitor->locked([&] { over = true; });
        monitor->broadcast();
        for (std::thread &thread : threads)
            thread.join();
    }

  private:
    void sleep()
    {
        asleep++;
        while (!over)
            monitor->wait();
    }

    std::unique_ptr<Monitor> monitor;
    std::vector<std::thread> threads;
    uint32_t asleep = 0;
    bool over = false;
};

/* One more thread submits jobs of `outside` steps to a pool. A job waits from its submission until
 * a thread of the pool has taken it and unlocked. */
void run_jobs(const Options &options, MakeMonitor make)
{
    Sleepers sleepers(options.sleepers, make);
    std::unique_ptr<Monitor> monitor = make();
    std::deque<int64_t> submitted;
    bool closed = false;
    Waits waits(options.threads);

    auto submit = [&](Worker &worker) {
        for (Arrivals arrivals(options, worker); !stopping(worker.phase); worker.writes++) {
            arrivals.await();
            int64_t now = now_ns();
            monitor->locked([&] { submitted.push_back(now); });
            monitor->signal();
        }
        monitor->locked([&] { closed = true; });
        monitor->broadcast();
    };
    auto take = [&](int64_t &job) {
        bool found = false;
        monitor->locked([&] {
            while (submitted.empty() && !closed)
                monitor->wait();
            found = !submitted.empty();
            if (found) {
                job = submitted.front();
                submitted.pop_front();
            }
        });
        return found;
    };
    auto body = [&](Worker &worker) {
        if (worker.index == options.threads)
            return submit(worker);
        for (int64_t job = 0; take(job);) {
            waits.record(worker, now_ns() - job);
            bench_work(worker.seed, options.outside);
        }
    };
    Totals totals = run_team(options, {options.threads, 1, body});
    expect_equal("the number of jobs done", totals.ops, totals.writes);
    waits.report_percentiles();
}

/* One more thread broadcasts, at the first arrival that finds all the others waiting. A job is one
 * thread's wake, and waits from the broadcast until that thread has the mutex. Rivals wait too,
 * ahead of the others, and compute for `outside` steps once they are woken. */
void run_broadcast(const Options &options, MakeMonitor make)
{
    std::unique_ptr<Monitor> monitor = make();
    uint32_t everyone = options.threads + options.rivals;
    std::atomic<uint32_t> waiting{0};
    uint64_t round = 0;
    int64_t sent = 0;
    bool closed = false;
    Waits waits(options.threads);

    auto announce = [&](Worker &worker) {
        for (Arrivals arrivals(options, worker); !closed; worker.writes += options.threads) {
            do
                arrivals.await();
            while (waiting != everyone);
            monitor->locked([&] {
                waiting = 0;
                round++;
                closed = stopping(worker.phase);
                sent = now_ns();
            });
            monitor->broadcast();
        }
    };
    auto body = [&](Worker &worker) {
        if (worker.index == everyone)
            return announce(worker);
        bool rival = worker.index >= options.threads;
        set_policy(rival ? options.rival_policy : options.policy, rival ? 1 : 2);
        for (bool open = true; open;) {
            while (!rival && waiting < options.rivals)
                sleep_ns(POLL_NS);
            int64_t wait_ns = 0;
            monitor->locked([&] {
                waiting++;
                uint64_t seen = round;
                while (round == seen)
                    monitor->wait();
                wait_ns = now_ns() - sent;
                open = !closed;
            });
            if (rival)
                bench_work(worker.seed, options.outside);
            else
                waits.record(worker, wait_ns);
        }
    };
    Totals totals = run_team(options, {options.threads, options.rivals + 1, body});
    expect_equal("the number of wakes", totals.ops, totals.writes);
    waits.report_percentiles();
}

} // namespace

void add_condition_services(Workloads &workloads, MakeMonitor make)
{
    workloads["jobs"] = [make](const Options &options) { run_jobs(options, make); };
    workloads["broadcast"] = [make](const Options &options) { run_broadcast(options, make); };
}
