/* Threads that do little but take locks spend their time moving cache lines, and can be slower
 * together than one of them alone. No thread can tell that from its own pace, which also changes
 * with its work. So the process tries it, and keeps what is faster.
 *
 * After a collision the inline path counts a thread's locks, in laps. The locks of all such
 * threads, over the length of a phase, are that phase's rate. A thread is in a hurry if little time
 * passed per lock in a stretch from one of its collisions to a later one.
 *
 *   BASELINE  nobody stands aside
 *   ASIDE     a thread that collides in a hurry naps. The phase is short unless the last one won.
 *   REST      after an ASIDE that did not beat its BASELINE; longer each time */
#include "pace.h"

#include "lot/queue.h"

#include <park/detail/runtime.h>

enum {
    LAP_LOCKS = 512,
    LAPS = 128, /* after a collision; then the inline path stops counting */
    HURRIED_LAPS = 16384,
    MIN_STRETCH_LOCKS = 256,
    MAX_NS_PER_CPU = 75,     /* a slower pace is real work, and not cache misses on locks */
    MAX_CROWDED_NS = 500000, /* collisions further apart than this are no crowd */
    HURRY_NS = 100000000,    /* many time slices, since the thread may be waiting for a CPU */

    BASELINE_NS = 1000000,
    TRIAL_NS = 3000000,
    ASIDE_NS = 32000000,
    FIRST_REST_NS = 1 << 21,
    REST_GROWTH = 4,
    MAX_REST_NS = 1 << 29
};

enum phase {
    REST,
    BASELINE,
    ASIDE
};

/* All relaxed. The thread that moves `ends` writes the rest, and a race costs one wrong verdict. */
static struct {
    _Alignas(PARK_CACHE_LINE) int64_t began;
    int64_t ends;
    uint32_t phase;
    uint32_t baseline; /* locks per millisecond */
    uint32_t rest_ns;  /* of the last REST; 0 after a win */
    bool winning;
    _Alignas(PARK_CACHE_LINE) uint32_t locks;
} experiment;

struct pace {
    int64_t stretch_began;
    int64_t hurry_ends;
    uint32_t laps; /* finished in this stretch */
    uint32_t max_laps;
};

static PARK_THREAD_LOCAL struct pace pace;

static void begin_phase(enum phase phase, int64_t now, int64_t length)
{
    PARK_STORE(&experiment.locks, 0, PARK_RELAXED);
    PARK_STORE(&experiment.phase, phase, PARK_RELAXED);
    PARK_STORE(&experiment.began, now, PARK_RELAXED);
    PARK_STORE(&experiment.ends, now + length, PARK_RELAXED);
}

static void judge_aside(int64_t now, uint32_t rate)
{
    uint32_t baseline = PARK_LOAD(&experiment.baseline, PARK_RELAXED);
    uint32_t rest_ns = PARK_LOAD(&experiment.rest_ns, PARK_RELAXED);
    bool won = rate > baseline + baseline / 4;
    if (won)
        rest_ns = 0;
    else if (rest_ns < MAX_REST_NS)
        rest_ns = rest_ns == 0 ? FIRST_REST_NS : rest_ns * REST_GROWTH;
    PARK_STORE(&experiment.winning, won, PARK_RELAXED);
    PARK_STORE(&experiment.rest_ns, rest_ns, PARK_RELAXED);
    begin_phase(won ? BASELINE : REST, now, won ? BASELINE_NS : rest_ns);
}

static void advance(int64_t now)
{
    int64_t ends = PARK_LOAD(&experiment.ends, PARK_RELAXED);
    if (now < ends || !PARK_CAS(&experiment.ends, &ends, now + BASELINE_NS, PARK_RELAXED))
        return;
    uint32_t phase = PARK_LOAD(&experiment.phase, PARK_RELAXED);
    int64_t began = PARK_LOAD(&experiment.began, PARK_RELAXED);
    /* A baseline that ran far over includes a lull, and anything would beat it. */
    if (phase == REST || now <= began || (phase == BASELINE && now - ends > BASELINE_NS / 2)) {
        begin_phase(BASELINE, now, BASELINE_NS);
        return;
    }
    int64_t locks = PARK_LOAD(&experiment.locks, PARK_RELAXED);
    uint32_t rate = (uint32_t)(locks * 1000000 / (now - began));
    if (phase == ASIDE) {
        judge_aside(now, rate);
        return;
    }
    PARK_STORE(&experiment.baseline, rate, PARK_RELAXED);
    begin_phase(ASIDE, now, PARK_LOAD(&experiment.winning, PARK_RELAXED) ? ASIDE_NS : TRIAL_NS);
}

static void count_locks(uint32_t locks)
{
    if (PARK_LOAD(&experiment.phase, PARK_RELAXED) != REST)
        PARK_FETCH_ADD(&experiment.locks, locks, PARK_RELAXED);
}

void park_thread_finish_lap(void)
{
    struct pace *own = PARK_TLS(pace);
    count_locks(LAP_LOCKS);
    if (++own->laps < own->max_laps)
        PARK_TLS(park_this_thread)->locks_to_count = LAP_LOCKS;
}

static uint32_t locks_in_this_lap(void)
{
    uint32_t left = PARK_TLS(park_this_thread)->locks_to_count;
    return left == 0 ? 0 : LAP_LOCKS - left;
}

void park_pace_restart(int64_t now)
{
    struct pace *own = PARK_TLS(pace);
    count_locks(locks_in_this_lap());
    own->stretch_began = now;
    own->laps = 0;
    own->max_laps = now < own->hurry_ends ? HURRIED_LAPS : LAPS;
    PARK_TLS(park_this_thread)->locks_to_count = LAP_LOCKS;
}

bool park_pace_collide(int64_t now, unsigned cpus)
{
    struct pace *own = PARK_TLS(pace);
    int64_t locks = (int64_t)own->laps * LAP_LOCKS + locks_in_this_lap();
    int64_t span = now - own->stretch_began;
    if (PARK_TLS(park_this_thread)->locks_to_count == 0) {
        park_pace_restart(now);
    } else if (locks >= MIN_STRETCH_LOCKS) {
        if (span <= MAX_CROWDED_NS && span <= locks * cpus * MAX_NS_PER_CPU)
            own->hurry_ends = now + HURRY_NS;
        park_pace_restart(now);
    }
    if (now >= own->hurry_ends)
        return false;
    advance(now);
    return PARK_LOAD(&experiment.phase, PARK_RELAXED) == ASIDE;
}

void park_pace_stop(void)
{
    PARK_TLS(park_this_thread)->locks_to_count = 0;
    PARK_TLS(pace)->hurry_ends = 0;
}
