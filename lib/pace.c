/* Threads that do little but take locks spend their time moving cache lines, and can be slower
 * together than one of them alone. Each thread measures this for itself. After a collision the
 * inline path counts its locks, so a later collision gives its time per lock over that stretch.
 *
 * A thread stands aside only if that time exceeds its recent best by a factor of the number of
 * CPUs, since then all the CPUs at that pace cannot match one thread that runs alone.
 *
 * To learn their best, threads have to run alone now and then. So they all stand aside during short
 * trials, which the clock aligns. Trials grow rare while they show no gain. */
#include "pace.h"

#include <park/detail/runtime.h>

enum {
    COUNTED_LOCKS = 1 << 20, /* then the inline path stops counting */
    MIN_STRETCH_LOCKS = 256,
    MAX_CROWDED_NS = 500000,  /* collisions further apart than this are no crowd */
    MAX_NS_PER_CPU = 75,      /* a slower pace is real work, and not cache misses on locks */
    BEST_VALID_NS = 40000000, /* several time slices, since the thread may be waiting for a CPU */
    TRIAL_NS = 1000000,
    FIRST_TRIAL_PERIOD_NS = 1 << 23, /* it doubles with each failed trial */
    MAX_FAILED_TRIALS = 6
};

struct pace {
    int64_t stretch_began;
    int64_t best_expires;
    int64_t trial_ends;
    uint32_t best_ns; /* per lock */
    uint32_t failed_trials;
};

static PARK_THREAD_LOCAL struct pace pace;

static bool in_trial(struct pace *own, int64_t now)
{
    int64_t into_period = now & (((int64_t)FIRST_TRIAL_PERIOD_NS << own->failed_trials) - 1);
    if (now >= own->trial_ends && into_period < TRIAL_NS) {
        own->trial_ends = now - into_period + TRIAL_NS;
        if (own->failed_trials < MAX_FAILED_TRIALS)
            own->failed_trials++;
    }
    return now < own->trial_ends;
}

/* The best lasts only while the thread keeps coming close to it. */
static void update_best(struct pace *own, int64_t now, uint32_t ns)
{
    if (now >= own->best_expires || ns < own->best_ns)
        own->best_ns = ns;
    if (ns <= own->best_ns + own->best_ns / 2)
        own->best_expires = now + BEST_VALID_NS;
}

static bool judge_stretch(struct pace *own, int64_t now, unsigned cpus, uint32_t span,
                          uint32_t locks)
{
    uint32_t ns = span / locks;
    update_best(own, now, ns);
    if (span > MAX_CROWDED_NS || ns / cpus > MAX_NS_PER_CPU)
        return false;
    if (ns / cpus <= own->best_ns)
        return in_trial(own, now);
    own->failed_trials = 0;
    return true;
}

void park_pace_restart(int64_t now)
{
    PARK_TLS(park_this_thread)->locks_to_count = COUNTED_LOCKS;
    PARK_TLS(pace)->stretch_began = now;
}

bool park_pace_collide(int64_t now, unsigned cpus)
{
    struct pace *own = PARK_TLS(pace);
    uint32_t locks = COUNTED_LOCKS - PARK_TLS(park_this_thread)->locks_to_count;
    int64_t span = now - own->stretch_began;
    if (locks < MIN_STRETCH_LOCKS)
        return false;
    park_pace_restart(now);
    return locks < COUNTED_LOCKS && span < UINT32_MAX &&
           judge_stretch(own, now, cpus, (uint32_t)span, locks);
}

void park_pace_stop(void)
{
    PARK_TLS(park_this_thread)->locks_to_count = 0;
}
