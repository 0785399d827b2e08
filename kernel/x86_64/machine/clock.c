#include "clock.h"

#include "apic.h"
#include "bytes.h"
#include "report.h"
#include "x86.h"

#define HPET ((volatile uint32_t *)(DIRECT_BASE + 0xfed00000))

enum {
    HPET_PERIOD = 0x04 / 4, /* in femtoseconds */
    HPET_CONFIGURATION = 0x10 / 4,
    HPET_COUNTER = 0xf0 / 4,
    HPET_ENABLED = 1,
    HPET_LONGEST_PERIOD = 100000000,
    FS_PER_NS = 1000000,

    CR4_NO_USER_TSC = 1 << 2,

    READINGS = 32,
    CALIBRATIONS = 30,
    PRECISION = 10000,             /* the rates are right to one part in this */
    SHORTEST_SPAN_NS = 1000000,    /* makes the HPET's own step negligible */
    GOOD_ENOUGH_NS = 100000000,    /* for a machine whose readings are always slow */
    LONGEST_INTERVAL_NS = 1 << 30, /* keeps the arithmetic, and the timer's count, in range */
};

struct cap_timer_scale clock_scale;
bool clock_is_simulated;
uint64_t simulated_now;
static uint64_t counts_per_ns; /* of the timer, times 2^32 */

/* Both counters, read at some time within `uncertainty` ticks after `tsc`. */
struct reading {
    uint64_t tsc;
    uint64_t uncertainty;
    uint32_t hpet;
    uint32_t timer;
};

/* The host can stop this CPU at any point. That spoils a reading, but visibly. */
static struct reading best_reading(void)
{
    struct reading best = {.uncertainty = UINT64_MAX};
    for (unsigned i = 0; i < READINGS; i++) {
        struct reading reading = {.tsc = read_tsc()};
        reading.hpet = HPET[HPET_COUNTER];
        reading.timer = apic_read_timer();
        reading.uncertainty = read_tsc() - reading.tsc;
        if (reading.uncertainty < best.uncertainty)
            best = reading;
    }
    return best;
}

/* Returns false if it was stalled for too long. */
static bool calibrate(uint64_t period)
{
    apic_start_timer(UINT32_MAX);
    struct reading first = best_reading();
    for (;;) {
        struct reading last = best_reading();
        uint64_t ns = (last.hpet - first.hpet) * period / FS_PER_NS;
        uint64_t ticks = last.tsc - first.tsc;
        if (ns > LONGEST_INTERVAL_NS || last.timer == 0)
            return false;
        bool precise = ticks / PRECISION > larger(first.uncertainty, last.uncertainty);
        if (ns >= (precise ? SHORTEST_SPAN_NS : GOOD_ENOUGH_NS)) {
            clock_scale = (struct cap_timer_scale){first.tsc, (ns << 32) / ticks};
            counts_per_ns = ((uint64_t)(first.timer - last.timer) << 32) / ns;
            return true;
        }
    }
}

void clock_init(void)
{
    uint32_t period = HPET[HPET_PERIOD];
    if (period == 0 || period > HPET_LONGEST_PERIOD)
        report_end("unfit the machine has no HPET");
    HPET[HPET_CONFIGURATION] = HPET_ENABLED;
    for (unsigned tries = 1; !calibrate(period); tries++) {
        if (tries == CALIBRATIONS)
            report_end("unfit the HPET or the APIC timer does not run");
    }
    apic_start_timer(0);
}

void clock_simulate(void)
{
    set_cr4_bits(CR4_NO_USER_TSC);
    clock_scale = (struct cap_timer_scale){.ns_per_tick = UINT64_C(1) << 32};
    clock_is_simulated = true;
    simulated_now = 0;
    /* Nothing is earlier, so no alarm is ever set. */
    this_cpu()->alarm = 0;
}

static uint64_t scale(uint64_t value, uint64_t factor)
{
    return (uint64_t)(__extension__(unsigned __int128) value * factor >> 32);
}

uint64_t capos_port_now(void)
{
    if (__builtin_expect(clock_is_simulated, 0))
        return simulated_now;
    return scale(read_tsc() - clock_scale.tsc_base, clock_scale.ns_per_tick);
}

void clock_set_alarm(struct cpu *cpu, uint64_t deadline)
{
    cpu->alarm = deadline;
    uint64_t now = capos_port_now();
    uint64_t ns = deadline > now ? smaller(deadline - now, LONGEST_INTERVAL_NS) : 0;
    apic_start_timer((uint32_t)smaller(scale(ns, counts_per_ns) + 1, UINT32_MAX));
}
