/* The open-loop workloads on a mutex alone. */
#include "arrivals.h"
#include "scheduling.h"
#include "service.h"
#include "work.h"

#include <semaphore.h>

namespace
{

/* Each job of the first threads takes the lock `burst` times. Its wait is the time of the whole
 * burst, less the last section. The rivals follow no schedule, and their sections are empty. */
void run_requests(const Options &options, MakeMonitor make)
{
    std::unique_ptr<Monitor> monitor = make();
    alignas(LINE) uint64_t sections = 0;
    Waits waits(options.threads);
    auto section = [&](Worker &worker, uint32_t steps) {
        uint64_t before = sections;
        worker.added = bench_work(worker.added + before, steps);
        sections = before + 1;
        worker.writes++;
    };
    auto serve = [&](Worker &worker) {
        for (Arrivals arrivals(options, worker); !stopping(worker.phase);) {
            arrivals.await();
            int64_t asked = now_ns();
            for (uint32_t i = 1; i < options.burst; i++)
                monitor->locked([&] { section(worker, options.inside); });
            int64_t entered = 0;
            monitor->locked([&] {
                entered = now_ns();
                section(worker, options.inside);
            });
            waits.record(worker, arrivals.with_backlog(entered - asked));
        }
    };
    auto body = [&](Worker &worker) {
        if (options.polling)
            pin_to_cpu(worker.index);
        if (worker.index < options.threads)
            return serve(worker);
        set_policy(options.rival_policy);
        while (!stopping(worker.phase)) {
            monitor->locked([&] { section(worker, 0); });
            sleep_ns(int64_t{options.rival_pause_us} * 1000);
        }
    };
    Totals totals = run_team(options, {options.threads, options.rivals, body});
    expect_equal("the number of sections", sections, totals.writes);
    waits.report_percentiles();
}

/* Directs the threads of a round, by the same means for every peer. */
class Cue
{
  public:
    Cue()
    {
        sem_init(&raw, 0, 0);
    }

    void give()
    {
        sem_post(&raw);
    }

    void await()
    {
        while (sem_wait(&raw) != 0) {
        }
    }

  private:
    sem_t raw{};
};

/* In each round the last thread takes the lock, lets the rivals queue for it and then thread 0, and
 * unlocks after `outside` steps. The wait is from that unlock until thread 0 has the lock. */
void run_release(const Options &options, MakeMonitor make)
{
    constexpr int64_t time_to_queue_ns = 50000; /* for each rival */
    std::unique_ptr<Monitor> monitor = make();
    std::vector<Cue> start(1 + options.rivals);
    Cue done;
    bool over = false;
    int64_t released = 0;
    uint64_t sections = 0;
    Waits waits(1);

    auto hold = [&](Worker &worker) {
        for (Arrivals arrivals(options, worker); !stopping(worker.phase);) {
            arrivals.await();
            monitor->locked([&] {
                for (uint32_t rival = 1; rival <= options.rivals; rival++)
                    start[rival].give();
                sleep_ns(time_to_queue_ns * options.rivals);
                start[0].give();
                bench_work(worker.seed, options.outside);
                released = now_ns();
            });
            for (size_t i = 0; i < start.size(); i++)
                done.await();
            worker.writes += start.size();
        }
        over = true;
        for (Cue &cue : start)
            cue.give();
    };
    auto body = [&](Worker &worker) {
        if (worker.index == start.size())
            return hold(worker);
        set_policy(worker.index == 0 ? options.policy : options.rival_policy);
        for (;;) {
            start[worker.index].await();
            if (over)
                return;
            monitor->locked([&] {
                if (worker.index == 0)
                    waits.record(worker, now_ns() - released);
                else
                    bench_work(worker.seed, options.inside);
                sections++;
            });
            done.give();
        }
    };
    Totals totals = run_team(options, {1, options.rivals + 1, body});
    expect_equal("the number of sections", sections, totals.writes);
    waits.report_percentiles();
}

} // namespace

void add_mutex_services(Workloads &workloads, MakeMonitor make)
{
    workloads["requests"] = [make](const Options &options) { run_requests(options, make); };
    workloads["release"] = [make](const Options &options) { run_release(options, make); };
}
