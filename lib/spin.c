#include "spin.h"

#include "backend.h"
#include "queue.h"

enum {
    LOCK_SPIN_NS = 8000,
    SIGNAL_SPIN_NS = 8000,
    WAKE_SPIN_NS = 50000,
    CROWD_SPIN_NS = 200000,
    STORE_SPIN_NS = 1000,
    BRIEF_SPIN_NS = 300,
    BACK_OFF_NS = 1500,
    MAX_GAP_NS = 200,
    MAX_RACES_LOST = 3,
    MAX_SPINNERS = 4,
    MAX_MISSES = 6,
    RECORDS = 31,
    CPUS_VALID_NS = 100000000,
    BIAS_STREAK = 16
};

struct record {
    uint8_t misses;
    uint8_t skips;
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

static bool take_place(struct park_spin *spin)
{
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

static int64_t budget(struct park_spin *spin)
{
    struct habits *own = PARK_TLS(habits);
    unsigned cpus = usable_cpus(spin->now);
    if (spin->kind == PARK_SPIN_FOR_STORE)
        return cpus > 1 ? STORE_SPIN_NS : 0;
    bool woke_sleeper = own->woke_sleeper;
    own->woke_sleeper = false;
    spin->refused = !PARK_SPIN || cpus == 1;
    if (spin->refused || (cpus > MAX_SPINNERS && !take_place(spin)))
        return 0;
    struct record *record = record_of(spin->address);
    if (record->skips > 0) {
        record->skips--;
        return BRIEF_SPIN_NS;
    }
    spin->in_full = true;
    if (spin->kind == PARK_SPIN_FOR_CROWD)
        return CROWD_SPIN_NS;
    if (spin->kind == PARK_SPIN_FOR_LOCK)
        return LOCK_SPIN_NS;
    return woke_sleeper ? WAKE_SPIN_NS : SIGNAL_SPIN_NS;
}

void park_spin_begin(struct park_spin *spin, const void *address, enum park_spin_kind kind,
                     int64_t deadline)
{
    int64_t now = park_backend_now();
    *spin = (struct park_spin){.address = address, .began = now, .now = now, .kind = kind};
    spin->until = now + budget(spin);
    if (spin->until > deadline) {
        spin->until = deadline;
        spin->in_full = false;
    }
}

bool park_spin_again(struct park_spin *spin)
{
    if (spin->now >= spin->until || spin->races_lost >= MAX_RACES_LOST)
        return false;
    int64_t look_at = spin->now + spin->gap;
    if (spin->kind == PARK_SPIN_FOR_CROWD)
        park_backend_yield();
    do {
        PARK_PAUSE();
        spin->now = park_backend_now();
    } while (spin->now < look_at);
    if (spin->kind == PARK_SPIN_FOR_LOCK && spin->races_lost == 0) {
        int64_t gap = (spin->now - spin->began) / 4;
        spin->gap = gap < MAX_GAP_NS ? gap : MAX_GAP_NS;
    }
    return true;
}

void park_spin_lost_race(struct park_spin *spin)
{
    spin->races_lost++;
    spin->gap = BACK_OFF_NS;
}

enum park_spin_result park_spin_end(struct park_spin *spin, bool won)
{
    if (spin->counted)
        PARK_FETCH_SUB(spinners_of(spin->address), 1, PARK_RELAXED);
    if (spin->refused)
        return won ? PARK_SPIN_WON : PARK_SPIN_REFUSED;
    if (!won && spin->races_lost > 1)
        return PARK_SPIN_OUTRUN;
    struct record *record = record_of(spin->address);
    if (spin->in_full && won) {
        record->misses = 0;
    } else if (spin->in_full) {
        record->skips = (uint8_t)((1U << record->misses) - 1);
        if (record->misses < MAX_MISSES)
            record->misses++;
    }
    return won ? PARK_SPIN_WON : PARK_SPIN_LOST;
}

void park_spin_note_wake(void)
{
    PARK_TLS(habits)->woke_sleeper = true;
}

enum park_spin_kind park_spin_kind_for_group(uint32_t threads)
{
    return threads > usable_cpus(park_backend_now()) ? PARK_SPIN_FOR_CROWD : PARK_SPIN_FOR_SIGNAL;
}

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
