/* Each thread remembers, per address, how its spins went. Where they pay it spins for about twice
 * the usual wait; where they fail it spins only briefly, and tries again less and less often. */
#include "spin.h"

#include "backend.h"
#include "pace.h"
#include "lot/queue.h"

enum {
    SPIN_NS = 8000,         /* about what a sleep and its wake cost */
    MIN_LOCK_SPIN_NS = 500, /* a few cache misses of the holder's */
    WAKE_SPIN_NS = 50000,   /* for the answer of a thread that has only just been woken */
    STORE_SPIN_NS = 1000,
    BRIEF_SPIN_NS = 300,
    MAX_GAP_NS = 200,
    BACK_OFF_NS = 2500, /* times the races lost */
    MUTEX_BACK_OFF_NS = 400,
    MAX_RACES_LOST = 3,
    MAX_SPINNERS = 4, /* on the addresses of one bucket */

    LOCK_YIELDS = 32,
    CROWD_YIELDS = 4,
    SWITCHED_YIELD_NS = 50000,
    FRESH_SPIN_NS = 2000,
    SLOW_YIELD_NS = 1000000,
    MIN_YIELD_BAN_NS = 1 << 22,
    MAX_YIELD_BAN_NS = 1 << 28,
    YIELD_BAN_GROWTH = 8,

    RECORDS = 31,
    MISS_DOUBT = 3,
    TRUSTED_DOUBT = 3,
    MAX_DOUBT = 9,
    MAX_MISSES = 6,
    WAIT_UNIT_NS = 64,

    CPUS_VALID_NS = 100000000,
    BIAS_STREAK = 16
};

struct record {
    uint8_t doubt;  /* a quick win takes 1 off, and any other spin adds MISS_DOUBT */
    uint8_t misses; /* in a row, since the doubt reached its maximum */
    uint8_t skips;  /* brief spins to go before the next full one */
    uint8_t wait;   /* a slowly falling maximum of the quick wins, in WAIT_UNIT_NS */
};

struct habits {
    int64_t cpus_expire;
    unsigned cpus;
    unsigned read_streak;
    bool woke_sleeper;
    struct record records[RECORDS];
};

static PARK_THREAD_LOCAL struct habits habits;

static struct {
    _Alignas(PARK_CACHE_LINE) uint32_t count;
} spinners[PARK_BUCKETS];

/* Racing updates only make a ban longer or shorter. */
static _Alignas(8) int64_t yield_ban_ends;
static uint32_t yield_ban_ns;

static unsigned usable_cpus(int64_t now)
{
    struct habits *own = PARK_TLS(habits);
    if (now >= own->cpus_expire) {
        own->cpus = park_backend_cpus();
        own->cpus_expire = now + CPUS_VALID_NS;
    }
    return own->cpus;
}

static uint32_t *spinners_of(const void *address)
{
    return &spinners[(uintptr_t)address % PARK_BUCKETS].count;
}

/* With no more CPUs than places, the CPUs are the bound, and the shared count is spared. */
static bool take_place(struct park_spin *spin, unsigned cpus)
{
    if (cpus <= MAX_SPINNERS)
        return true;
    uint32_t *count = spinners_of(spin->address);
    uint32_t seen = PARK_LOAD(count, PARK_RELAXED);
    while (seen < MAX_SPINNERS && !spin->counted)
        spin->counted = PARK_CAS(count, &seen, seen + 1, PARK_RELAXED);
    return spin->counted;
}

static struct record *record_of(const void *address)
{
    return &PARK_TLS(habits)->records[(uintptr_t)address % RECORDS];
}

/* Whether this spin gets its full length, and so counts for the record. */
static bool try_in_full(struct park_spin *spin)
{
    struct record *record = record_of(spin->address);
    spin->in_full = record->skips == 0;
    if (!spin->in_full)
        record->skips--;
    return spin->in_full;
}

static bool is_for_lock(const struct park_spin *spin)
{
    return spin->kind == PARK_SPIN_FOR_LOCK || spin->kind == PARK_SPIN_FOR_MUTEX;
}

static bool may_yield(const struct park_spin *spin)
{
    return spin->now >= PARK_LOAD(&yield_ban_ends, PARK_RELAXED);
}

/* A lock that is usually free in a moment, and now is not, has probably lost its holder to the
 * scheduler. Yielding may bring that thread back. Sleeping would empty the run queues, which one
 * wake at a time is slow to refill. */
static void plan_for_lock(struct park_spin *spin, unsigned cpus)
{
    const struct record *record = record_of(spin->address);
    if (!take_place(spin, cpus))
        return;
    if (record->doubt >= MAX_DOUBT)
        spin->failure = PARK_SPIN_HOPELESS;
    if (!try_in_full(spin)) {
        spin->until += BRIEF_SPIN_NS;
    } else if (record->doubt > TRUSTED_DOUBT) {
        spin->until += SPIN_NS;
    } else {
        int64_t usual = MIN_LOCK_SPIN_NS + (int64_t)record->wait * 2 * WAIT_UNIT_NS;
        spin->until += usual < SPIN_NS ? usual : SPIN_NS;
        spin->yields = LOCK_YIELDS;
    }
}

/* On one CPU the other thread can only answer once this one yields, and one yield is enough. */
static void plan_for_signal(struct park_spin *spin, unsigned cpus)
{
    struct habits *own = PARK_TLS(habits);
    int64_t full = own->woke_sleeper ? WAKE_SPIN_NS : SPIN_NS;
    own->woke_sleeper = false;
    if (cpus == 1)
        spin->yields = may_yield(spin) && try_in_full(spin) ? 1 : 0;
    else if (spin->kind == PARK_SPIN_FOR_GROUP || take_place(spin, cpus))
        spin->until += try_in_full(spin) ? full : BRIEF_SPIN_NS;
}

static void plan(struct park_spin *spin)
{
    unsigned cpus = usable_cpus(spin->now);
    if (spin->kind == PARK_SPIN_FOR_STORE) {
        spin->until += cpus > 1 ? STORE_SPIN_NS : 0;
    } else if (!PARK_SPIN || (is_for_lock(spin) && cpus == 1)) {
        spin->failure = PARK_SPIN_REFUSED;
    } else if (spin->kind == PARK_SPIN_FOR_MUTEX && park_pace_collide(spin->now, cpus)) {
        spin->failure = PARK_SPIN_OUTRUN;
    } else if (is_for_lock(spin)) {
        plan_for_lock(spin, cpus);
    } else {
        park_pace_stop();
        if (spin->kind != PARK_SPIN_FOR_CROWD)
            plan_for_signal(spin, cpus);
        else if (cpus > 1 && may_yield(spin))
            spin->yields = CROWD_YIELDS;
    }
}

void park_spin_begin(struct park_spin *spin, const void *address, enum park_spin_kind kind,
                     int64_t deadline)
{
    int64_t now = park_backend_now();
    *spin = (struct park_spin){
        .address = address,
        .began = now,
        .now = now,
        .until = now,
        .kind = kind,
        .failure = PARK_SPIN_LOST,
    };
    plan(spin);
    if (deadline != PARK_NEVER)
        spin->yields = 0;
    if (spin->until > deadline) {
        spin->until = deadline;
        spin->in_full = false;
    }
}

/* A slow yield gave the CPU to a thread that is not about to signal. A sleeper would have been
 * woken on time, so the whole process sleeps instead for a while: briefly after one hiccup, and for
 * longer if it happens again as soon as the ban is over. */
static void ban_yields(int64_t yielded_at, int64_t now)
{
    int64_t since_ban = yielded_at - PARK_LOAD(&yield_ban_ends, PARK_RELAXED);
    uint32_t ns = PARK_LOAD(&yield_ban_ns, PARK_RELAXED);
    if (since_ban < 0)
        return;
    if (since_ban >= ns / 2)
        ns = MIN_YIELD_BAN_NS;
    else if (ns < MAX_YIELD_BAN_NS)
        ns *= YIELD_BAN_GROWTH;
    PARK_STORE(&yield_ban_ns, ns, PARK_RELAXED);
    PARK_STORE(&yield_ban_ends, now + ns, PARK_RELAXED);
}

static void yield(struct park_spin *spin)
{
    int64_t before = spin->now;
    park_backend_yield();
    spin->now = park_backend_now();
    if (spin->now - spin->began > SLOW_YIELD_NS)
        spin->yields = 0;
    /* Other threads have run, so this wait says nothing about the lock, which may well have a new
     * holder by now. */
    if (is_for_lock(spin) && spin->now - before > SWITCHED_YIELD_NS) {
        spin->until = spin->now + FRESH_SPIN_NS;
        spin->in_full = false;
    }
    if (spin->now - before > SLOW_YIELD_NS && !is_for_lock(spin))
        ban_yields(before, spin->now);
}

bool park_spin_again(struct park_spin *spin)
{
    if (spin->now >= spin->until) {
        if (spin->yields == 0)
            return false;
        spin->yields--;
        yield(spin);
        return true;
    }
    int64_t look_at = spin->now + spin->gap;
    do {
        PARK_PAUSE();
        spin->now = park_backend_now();
    } while (spin->now < look_at);
    /* Each look takes from the holder a cache line that may also hold its data. */
    if (is_for_lock(spin) && spin->races_lost == 0) {
        int64_t gap = (spin->now - spin->began) / 4;
        spin->gap = gap < MAX_GAP_NS ? gap : MAX_GAP_NS;
    }
    return true;
}

void park_spin_lost_race(struct park_spin *spin)
{
    spin->races_lost++;
    /* A mutex has its pace to tell when to stay away. Other locks have only this. */
    int64_t step = spin->kind == PARK_SPIN_FOR_MUTEX ? MUTEX_BACK_OFF_NS : BACK_OFF_NS;
    spin->gap = step * spin->races_lost;
    if (spin->races_lost == MAX_RACES_LOST) {
        spin->failure = PARK_SPIN_OUTRUN;
        spin->until = spin->now;
        spin->yields = 0;
        spin->in_full = false;
    } else if (spin->in_full) {
        spin->until += spin->gap;
    }
}

static void note_hit(struct record *record, int64_t span)
{
    uint8_t wait = (uint8_t)((span < SPIN_NS ? span : SPIN_NS) / WAIT_UNIT_NS);
    record->wait = wait >= record->wait ? wait : (uint8_t)(record->wait - 1);
    record->misses = 0;
    if (record->doubt > 0)
        record->doubt--;
}

static void note_miss(struct record *record)
{
    if (record->doubt < MAX_DOUBT) {
        record->doubt += MISS_DOUBT;
        return;
    }
    record->skips = (uint8_t)((1U << record->misses) - 1);
    if (record->misses < MAX_MISSES)
        record->misses++;
}

enum park_spin_result park_spin_end(struct park_spin *spin, bool won)
{
    int64_t span = spin->now - spin->began;
    if (spin->counted)
        PARK_FETCH_SUB(spinners_of(spin->address), 1, PARK_RELAXED);
    if (spin->in_full && won && (span <= SPIN_NS || spin->races_lost > 0 || !is_for_lock(spin)))
        note_hit(record_of(spin->address), span);
    else if (spin->in_full)
        note_miss(record_of(spin->address));
    return won ? PARK_SPIN_WON : spin->failure;
}

void park_spin_note_sleep(void)
{
    /* A thread that never spins never asks for its pace, so its locks need no counting. */
    if (PARK_SPIN && PARK_TLS(habits)->cpus > 1)
        park_pace_restart(park_backend_now());
}

void park_spin_note_wake(void)
{
    PARK_TLS(habits)->woke_sleeper = true;
}

enum park_spin_kind park_spin_kind_for_group(uint32_t threads)
{
    unsigned cpus = usable_cpus(park_backend_now());
    return cpus > 1 && threads > cpus ? PARK_SPIN_FOR_CROWD : PARK_SPIN_FOR_GROUP;
}

/* Revoking costs a cache miss for each CPU that reads, so more CPUs need a longer streak. */
bool park_spin_should_bias(void)
{
    struct habits *own = PARK_TLS(habits);
    if (++own->read_streak < BIAS_STREAK + 2 * own->cpus)
        return false;
    own->read_streak = 0;
    return true;
}

void park_spin_note_writer(void)
{
    PARK_TLS(habits)->read_streak = 0;
}

void park_spin_after_fork(void)
{
    for (size_t i = 0; i < PARK_BUCKETS; i++)
        spinners[i].count = 0;
    PARK_TLS(habits)->cpus_expire = 0;
}
