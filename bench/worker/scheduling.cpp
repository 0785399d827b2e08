#include "scheduling.h"

#include "harness.h"

#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>

namespace
{

/* The first version of struct sched_attr, which glibc declares only from 2.41. */
struct Attributes {
    uint32_t size = sizeof(Attributes);
    uint32_t policy = SCHED_OTHER;
    uint64_t flags = 0;
    int32_t nice = 0;
    uint32_t priority = 0;
    uint64_t runtime_ns = 0;
    uint64_t deadline_ns = 0;
    uint64_t period_ns = 0;
};

std::vector<unsigned> read_usable_cpus()
{
    cpu_set_t set;
    if (sched_getaffinity(getpid(), sizeof set, &set) != 0)
        skip("cannot list the CPUs", errno);
    std::vector<unsigned> cpus;
    for (unsigned cpu = 0; cpu < CPU_SETSIZE; cpu++) {
        if (CPU_ISSET(cpu, &set))
            cpus.push_back(cpu);
    }
    return cpus;
}

} // namespace

void set_policy(uint32_t policy, uint32_t priority)
{
    Attributes attributes;
    const char *refusal = "cannot use SCHED_IDLE";
    switch (policy) {
    case REAL_TIME:
        attributes.policy = SCHED_FIFO;
        attributes.priority = priority;
        refusal = "SCHED_FIFO needs CAP_SYS_NICE or an RLIMIT_RTPRIO";
        break;
    case DEADLINE:
        attributes.policy = SCHED_DEADLINE;
        attributes.runtime_ns = 5000000;
        attributes.deadline_ns = attributes.period_ns = 10000000;
        refusal = "SCHED_DEADLINE needs CAP_SYS_NICE and every CPU";
        break;
    case IDLE:
        attributes.policy = SCHED_IDLE;
        attributes.nice = 19;
        break;
    default:
        return;
    }
    if (syscall(SYS_sched_setattr, 0, &attributes, 0) != 0)
        skip(refusal, errno);
}

const std::vector<unsigned> &usable_cpus()
{
    static const std::vector<unsigned> cpus = read_usable_cpus();
    return cpus;
}

void pin_to_cpu(uint32_t index)
{
    cpu_set_t set;
    CPU_ZERO(&set);
    CPU_SET(usable_cpus()[index % usable_cpus().size()], &set);
    if (sched_setaffinity(0, sizeof set, &set) != 0)
        skip("cannot pin a thread", errno);
}
