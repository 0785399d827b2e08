#include "arrivals.h"

#include "work.h"

#include <algorithm>
#include <utility>

Arrivals::Arrivals(const Options &options, const Worker &worker)
    : random(static_cast<uint32_t>(worker.seed >> 32)),
      gap_ns(int64_t{options.period_us} * 500, int64_t{options.period_us} * 1500), due_ns(now_ns()),
      polls(options.polling != 0)
{
}

void Arrivals::await()
{
    int64_t gap = gap_ns(random);
    due_ns += gap;
    backlog_ns = std::max<int64_t>(backlog_ns - gap, 0);
    for (int64_t now = now_ns(); now < due_ns; now = now_ns()) {
        if (!polls)
            sleep_ns(due_ns - now);
    }
}

int64_t Arrivals::with_backlog(int64_t wait_ns)
{
    return backlog_ns += wait_ns;
}

Waits::Waits(uint32_t threads) : lists(threads)
{
    /* Growing a list would delay the next job. */
    for (List &list : lists)
        list.ns.reserve((1U << 20) / threads);
}

void Waits::record(Worker &worker, int64_t wait_ns)
{
    count_op(worker);
    /* A job that outlasts the window counts too, or the longest waits would be lost. */
    if (*worker.phase != WARMING)
        lists[worker.index].ns.push_back(wait_ns);
}

void Waits::report_percentiles() const
{
    std::vector<int64_t> all;
    for (const List &list : lists)
        all.insert(all.end(), list.ns.begin(), list.ns.end());
    std::sort(all.begin(), all.end());
    report("waits", static_cast<double>(all.size()));
    for (auto [name, per_mille] : {std::pair<const char *, size_t>{"p50_seconds", 500},
                                   {"p90_seconds", 900},
                                   {"p99_seconds", 990},
                                   {"p99.9_seconds", 999}}) {
        size_t rank = (all.size() * per_mille + 999) / 1000;
        /* A coarse clock can give 0, and the reports divide by these. */
        report(name, static_cast<double>(std::max<int64_t>(all.at(rank - 1), 1)) / 1e9);
    }
}
