#include "flood.h"

enum {
    FIRST_RUN = 32, /* sleeps; each failure makes it 8 times as long */
    MAX_FAILURES = 3,
    BRIEF_SLEEP_NS = 25000, /* with the work that follows it */
    MAX_NAPS = 256          /* then it measures sleeping again */
};

static uint32_t run_length(const struct park_flood *flood)
{
    return (uint32_t)FIRST_RUN << 3 * flood->failures;
}

static bool judge_sleeps(struct park_flood *flood, int64_t span)
{
    int64_t sleeps = run_length(flood);
    if (flood->wakes < sleeps / 2 || span > sleeps * BRIEF_SLEEP_NS)
        return false;
    flood->ns_per_wake = span / flood->wakes;
    return true;
}

static bool judge_nap(struct park_flood *flood, int64_t span)
{
    bool paid = flood->wakes != 0 && span / flood->wakes <= flood->ns_per_wake / 2;
    if (paid)
        flood->failures = 0;
    else if (flood->naps == 1 && flood->failures < MAX_FAILURES)
        flood->failures++;
    return paid && flood->naps < MAX_NAPS;
}

bool park_flood_should_nap(struct park_flood *flood, int64_t now)
{
    int64_t span = now - flood->began;
    /* A clock that stands still or goes back would make any wakes look like a flood. */
    bool nap = span > 0 && (flood->naps == 0 ? judge_sleeps(flood, span) : judge_nap(flood, span));
    flood->naps = nap ? flood->naps + 1 : 0;
    flood->sleeps = nap ? 0 : run_length(flood);
    flood->began = now;
    flood->wakes = 0;
    return nap;
}
