/* The open-loop workloads: jobs arrive on a schedule, however the lock copes, and each is timed.
 *
 * Their figures are microseconds, beside which an indirect call is nothing. So they are compiled
 * once, and reach a peer through a Monitor. */
#ifndef BENCH_SERVICE_H
#define BENCH_SERVICE_H

#include "peer.h"

#include <cstdlib>
#include <memory>
#include <mutex>

/* One mutex and one condition of some peer. */
class alignas(LINE) Monitor
{
  public:
    virtual ~Monitor() = default;

    template <class Section> void locked(Section section)
    {
        call_locked([](void *closure) { (*static_cast<Section *>(closure))(); }, &section);
    }

    virtual void wait() = 0;
    virtual void signal() = 0;
    virtual void broadcast() = 0;

  private:
    virtual void call_locked(void (*section)(void *), void *closure) = 0;
};

/* The Cond of a peer that has none. Such a peer is given no workload that waits. */
struct NoCond {
    template <class Mutex> static void wait(Mutex & /*mutex*/)
    {
        std::abort();
    }

    static void signal()
    {
    }

    static void broadcast()
    {
    }
};

template <class Mutex, class Cond> class MonitorOf final : public Monitor
{
  public:
    static std::unique_ptr<Monitor> make()
    {
        return std::make_unique<MonitorOf>();
    }

    void wait() override
    {
        cond.wait(mutex);
    }

    void signal() override
    {
        cond.signal();
    }

    void broadcast() override
    {
        cond.broadcast();
    }

  private:
    void call_locked(void (*section)(void *), void *closure) override
    {
        std::lock_guard<Mutex> guard(mutex);
        section(closure);
    }

    Mutex mutex;
    Cond cond;
};

using MakeMonitor = std::unique_ptr<Monitor> (*)();

void add_mutex_services(Workloads &workloads, MakeMonitor make);
void add_condition_services(Workloads &workloads, MakeMonitor make);

#endif
