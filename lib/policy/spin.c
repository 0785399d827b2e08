/* Every waiter spins briefly. A few go on to the full budget, where that has been paying. So the
 * policy needs no count of CPUs: on one CPU, or behind long sections, spins fail and so stop. */
#include "spin.h"

#include "tuning.h"

#include <park/detail/atomic.h>

enum {
    SITES = 257
};

/* What is known of the objects that hash here. All relaxed: a race costs one wrong guess. */
static struct site {
    _Alignas(PARK_CACHE_LINE) uint32_t spinners;
    uint32_t misses; /* full spins that failed, less those that won */
    uint32_t skips;  /* waits to go before the next full spin */
    uint32_t crowd;
} sites[SITES];

static struct site *site_of(const void *address)
{
    return &sites[(uintptr_t)address % SITES];
}

static bool is_counted(const struct park_spin *spin)
{
    return spin->kind != PARK_SPIN_FOR_GROUP;
}

static bool may_extend(const struct park_spin *spin)
{
    struct site *site = site_of(spin->address);
    uint32_t skips = PARK_LOAD(&site->skips, PARK_RELAXED);
    if (skips != 0) {
        PARK_STORE(&site->skips, skips - 1, PARK_RELAXED);
        return false;
    }
    if (!is_counted(spin))
        return true;
    uint32_t spinners = PARK_LOAD(&site->spinners, PARK_RELAXED);
    return spinners < PARK_MAX_SPINNERS &&
           PARK_CAS(&site->spinners, &spinners, spinners + 1, PARK_RELAXED);
}

static void note_outcome(struct site *site, bool paid)
{
    uint32_t misses = PARK_LOAD(&site->misses, PARK_RELAXED);
    if (paid) {
        if (misses != 0)
            PARK_STORE(&site->misses, misses - 1, PARK_RELAXED);
        return;
    }
    PARK_STORE(&site->skips, (1U << misses) - 1, PARK_RELAXED);
    if (misses < PARK_MAX_MISSES)
        PARK_STORE(&site->misses, misses + 1, PARK_RELAXED);
}

/* In pauses. A spin goes on from `budget` to `extended` only where that has been paying. */
static const struct plan {
    unsigned gap, budget, extended;
} plans[] = {
    [PARK_SPIN_FOR_LOCK] = {0, PARK_BRIEF_SPIN, PARK_SPIN_BUDGET},
    [PARK_SPIN_FOR_SIGNAL] = {1, PARK_BRIEF_SPIN, PARK_LONG_SPIN},
    [PARK_SPIN_FOR_GROUP] = {1, PARK_BRIEF_SPIN, PARK_LONG_SPIN},
    [PARK_SPIN_FOR_STEP] = {1, PARK_SPIN_BUDGET, 0},
    [PARK_SPIN_FOR_STORE] = {1, PARK_STORE_SPIN, 0},
};

void park_spin_begin(struct park_spin *spin, const void *address, enum park_spin_kind kind)
{
    bool optional = plans[kind].extended != 0;
    *spin = (struct park_spin){.address = address, .kind = kind, .gap = plans[kind].gap};
    spin->asked = !PARK_SPIN || !optional;
    if (PARK_SPIN || !optional)
        spin->budget = plans[kind].budget;
    /* A lock may have short sections among long ones, but a sender that shares the CPU is slow. */
    if ((kind == PARK_SPIN_FOR_SIGNAL || kind == PARK_SPIN_FOR_GROUP) &&
        PARK_LOAD(&site_of(address)->misses, PARK_RELAXED) == PARK_MAX_MISSES)
        spin->budget = 0;
}

bool park_spin_again(struct park_spin *spin)
{
    bool in_full = spin->extended || spin->kind == PARK_SPIN_FOR_STEP;
    if (spin->spent >= spin->budget + (in_full ? PARK_BRIEF_SPIN * spin->crowd_gap : 0)) {
        if (spin->asked)
            return false;
        spin->asked = true;
        spin->extended = may_extend(spin);
        if (!spin->extended)
            return false;
        spin->budget += plans[spin->kind].extended - plans[spin->kind].budget;
    }
    for (unsigned i = 0; i < spin->gap; i++)
        PARK_PAUSE();
    spin->spent += spin->gap;
    /* Each look slows the holder. One at once catches a section that was about to end. */
    if (spin->kind == PARK_SPIN_FOR_LOCK && spin->races_lost == 0)
        spin->gap = spin->spent > 2 * PARK_BRIEF_SPIN ? spin->spent / 4 : PARK_BRIEF_SPIN / 2;
    if (spin->kind == PARK_SPIN_FOR_STEP && spin->gap < PARK_BRIEF_SPIN)
        spin->gap *= 2;
    return true;
}

void park_spin_lost_race(struct park_spin *spin)
{
    spin->gap = PARK_BACK_OFF * ++spin->races_lost;
    spin->budget += spin->gap;
    if (spin->races_lost == PARK_MAX_RACES) {
        spin->budget = 0;
        spin->asked = true;
    }
}

void park_spin_stand_aside(struct park_spin *spin, unsigned streak)
{
    if (!PARK_SPIN || streak == 0)
        return;
    unsigned gap = streak * PARK_BRIEF_SPIN;
    spin->gap = gap < 2 * PARK_SPIN_BUDGET ? gap : 2 * PARK_SPIN_BUDGET;
    spin->budget = 4 * spin->gap;
    spin->races_lost = 1;
    spin->asked = true;
}

/* A look costs the line a cache miss, which is half of a brief spin. */
bool park_spin_may_look(struct park_spin *spin, unsigned crowd)
{
    if (!PARK_SPIN || crowd == 0)
        return true;
    spin->gap = PARK_BRIEF_SPIN;
    spin->crowd_gap = PARK_BRIEF_SPIN / 2 * (crowd < PARK_MAX_CROWD ? crowd : PARK_MAX_CROWD);
    if (spin->spent - spin->looked_at < spin->crowd_gap)
        return false;
    spin->looked_at = spin->spent;
    return true;
}

bool park_spin_end(struct park_spin *spin, bool won)
{
    if (spin->extended) {
        if (is_counted(spin))
            PARK_FETCH_SUB(&site_of(spin->address)->spinners, 1, PARK_RELAXED);
        note_outcome(site_of(spin->address), won || spin->races_lost != 0);
    }
    return won;
}

unsigned park_spin_crowd(const void *address)
{
    return PARK_LOAD(&site_of(address)->crowd, PARK_RELAXED);
}

unsigned park_spin_follow(unsigned before, unsigned latest)
{
    if (latest > PARK_MAX_CROWD)
        return PARK_MAX_CROWD;
    return latest > before / 2 ? latest : before / 2;
}

void park_spin_note_batch(const void *address, unsigned served)
{
    unsigned before = park_spin_crowd(address);
    unsigned crowd = park_spin_follow(before, served);
    if (crowd == 1)
        crowd = 0;
    if (crowd != before)
        PARK_STORE(&site_of(address)->crowd, crowd, PARK_RELAXED);
}

bool park_spin_is_long_queue(unsigned length)
{
    return length >= PARK_LONG_QUEUE;
}

/* A counted read among others costs a cache miss, and revoking costs one for each slot in use. */
bool park_spin_should_bias(unsigned streak, unsigned slots_in_use)
{
    return streak > slots_in_use;
}

void park_spin_after_fork(void)
{
    for (size_t i = 0; i < SITES; i++)
        sites[i].spinners = 0;
}
