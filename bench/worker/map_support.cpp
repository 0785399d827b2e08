#include "map_support.h"

#include "loops.h"

#ifdef HAVE_JEMALLOC
#include <jemalloc/jemalloc.h>
#endif

std::vector<uint32_t> skewed_keys()
{
    std::vector<double> cumulative(1U << 16);
    double sum = 0;
    for (size_t rank = 0; rank < cumulative.size(); rank++) {
        sum += 1.0 / static_cast<double>(rank + 1);
        cumulative[rank] = sum;
    }
    /* Evenly spaced quantiles: the loop picks among them at random. */
    std::vector<uint32_t> keys(KEY_DRAWS);
    uint64_t rank = 0;
    for (uint32_t draw = 0; draw < KEY_DRAWS; draw++) {
        while (cumulative[rank] < sum * draw / KEY_DRAWS)
            rank++;
        keys[draw] = static_cast<uint32_t>(((rank + 1) * 0x9e3779b97f4a7c15U) >> 32);
    }
    return keys;
}

#ifdef HAVE_JEMALLOC

static uint64_t jemalloc_stat(const char *name)
{
    /* The statistics are a snapshot, which a write to "epoch" renews. */
    uint64_t epoch = 1;
    size_t value = 0;
    size_t size = sizeof value;
    if (mallctl("epoch", nullptr, nullptr, &epoch, sizeof epoch) != 0 ||
        mallctl(name, &value, &size, nullptr, 0) != 0)
        return 0;
    return value;
}

const char *allocator_name()
{
    return "jemalloc " JEMALLOC_VERSION;
}

#else

static uint64_t jemalloc_stat(const char * /*name*/)
{
    return 0;
}

const char *allocator_name()
{
    return "the C library's";
}

#endif

uint64_t allocated_bytes()
{
    return jemalloc_stat("stats.allocated");
}

void report_memory(uint64_t allocated_before)
{
    uint64_t allocated = allocated_bytes();
    if (allocated == 0)
        return;
    report("allocated_bytes", static_cast<double>(allocated - allocated_before));
    report("resident_bytes", static_cast<double>(jemalloc_stat("stats.resident")));
}
