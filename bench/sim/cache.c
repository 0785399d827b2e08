/* Who has each cache line, and the queue for it.
 *
 * Misses on a line are served in the order of their requests. A transfer takes the distance between
 * the two CPUs. The old owner keeps the line for the first part of that time, which is how a thread
 * can lock and unlock in one go while others queue. Reads of a line that is already shared overlap.
 * Caches never run out of room. */
#include "machine.h"

#include <stdlib.h>

struct line {
    uint64_t copies[SIM_MAX_CPUS / 64]; /* a bit for each CPU */
    unsigned owner;                     /* 1 + the CPU with the only copy, or 0 */

    /* As it will be when the queue has been served. */
    bool written;
    uint64_t groups; /* a bit for each that has a copy */
    double free_at;
};

/* From the linker. Stacks, locks and the lot all lie between them. */
extern const char __executable_start[], _end[];

static struct line *lines;
static struct {
    uint64_t group;  /* its bit */
    uint64_t socket; /* the bits of the groups in it */
} places[SIM_MAX_CPUS];

/* A thread that spins on a line keeps its CPU, so there is at most one to a CPU. */
static struct {
    struct thread *thread;
    const struct line *line;
} spinners[SIM_MAX_CPUS];

void cache_init(void)
{
    unsigned group = (unsigned)sim.group;
    unsigned socket = (unsigned)sim.socket;
    lines = calloc(((uintptr_t)_end - (uintptr_t)__executable_start) / SIM_LINE + 1, sizeof *lines);
    if (!lines)
        sim_fail("out of memory");
    for (unsigned cpu = 0; cpu < sim.cpus; cpu++) {
        places[cpu].group = 1ULL << cpu / group;
        for (unsigned other = 0; other < sim.cpus; other++)
            places[cpu].socket |= (uint64_t)(other / socket == cpu / socket) << other / group;
    }
}

static struct line *line_of(const void *address)
{
    if ((uintptr_t)address < (uintptr_t)__executable_start || (uintptr_t)address >= (uintptr_t)_end)
        sim_fail("%p is outside the simulated memory", address);
    return &lines[((uintptr_t)address - (uintptr_t)__executable_start) / SIM_LINE];
}

static double to_nearest(unsigned cpu, uint64_t groups)
{
    if (groups & places[cpu].group)
        return sim.near;
    return groups & places[cpu].socket ? sim.far : sim.remote;
}

static double to_farthest(unsigned cpu, uint64_t groups)
{
    if (groups & ~places[cpu].socket)
        return sim.remote;
    return groups & ~places[cpu].group ? sim.far : sim.near;
}

double cache_distance(unsigned cpu, unsigned other)
{
    return to_nearest(cpu, places[other].group);
}

static bool has(const struct line *line, bool write)
{
    if (write)
        return line->owner == self->cpu + 1;
    return line->copies[self->cpu / 64] >> self->cpu % 64 & 1;
}

static void invalidate(struct line *line)
{
    for (unsigned word = 0; word < SIM_MAX_CPUS / 64; word++) {
        for (uint64_t bits = line->copies[word]; bits != 0; bits &= bits - 1) {
            unsigned cpu = word * 64 + (unsigned)__builtin_ctzll(bits);
            if (spinners[cpu].line == line) {
                spinners[cpu].line = NULL;
                fiber_schedule(spinners[cpu].thread, self->now + sim.pause * sim_random());
            }
        }
        line->copies[word] = 0;
    }
}

static void take(struct line *line, bool write)
{
    if (write)
        invalidate(line);
    line->owner = write ? self->cpu + 1 : 0;
    line->copies[self->cpu / 64] |= 1ULL << self->cpu % 64;
}

/* Joins the queue. Returns how long the transfer takes from *start. */
static double request(struct line *line, bool write, double *start)
{
    double ns = write ? to_farthest(self->cpu, line->groups) : to_nearest(self->cpu, line->groups);
    ns = line->groups == 0 ? 0 : ns * (0.9 + sim_random() / 5);
    *start = line->free_at > self->now ? line->free_at : self->now;
    line->free_at = *start + (write || line->written ? ns : sim.near * sim.share);
    line->groups = (write ? 0 : line->groups) | places[self->cpu].group;
    line->written = write;
    return ns;
}

/* The caller's access takes effect as the line leaves its old owner. Nobody can see it sooner. */
static void fetch(struct line *line, bool write)
{
    if (has(line, write))
        return;
    double start;
    double ns = request(line, write, &start);
    self->now = start + ns * sim.keep;
    fiber_catch_up();
    take(line, write);
    self->now = start + ns;
}

/* Unless others are queued for the line, a store overlaps with what follows it. They cannot have
 * the line until this store and all earlier ones are done. */
static bool buffer_store(struct line *line)
{
    double start;
    if (line->free_at > self->now)
        return false;
    if (!has(line, true))
        request(line, true, &start);
    take(line, true);
    if (line->free_at < self->stores_done)
        line->free_at = self->stores_done;
    self->stores_done = line->free_at;
    return true;
}

/* No other thread may race with a plain access, so a hit need not wait for its turn. */
void sim_touch(const void *address, bool write)
{
    struct line *line = line_of(address);
    self->now += sim.hit;
    if (has(line, write))
        return;
    scheduler_step();
    if (!write || !buffer_store(line))
        fetch(line, write);
}

void cache_load(const void *address)
{
    scheduler_step();
    fetch(line_of(address), false);
    self->now += sim.hit;
}

void cache_release(const void *address)
{
    scheduler_step();
    if (buffer_store(line_of(address)))
        self->now += sim.hit;
    else
        cache_store(address, false);
}

void cache_store(const void *address, bool locked)
{
    struct line *line = line_of(address);
    if (self->now < self->stores_done)
        self->now = self->stores_done;
    scheduler_step();
    fetch(line, true);
    self->now += locked ? sim.atomic : sim.hit;
    /* A locked instruction does not let go of the line until it is done. */
    if (line->free_at < self->now)
        line->free_at = self->now;
}

void cache_await_write(const void *address, double deadline)
{
    const struct line *line = line_of(address);
    fiber_catch_up();
    if (!has(line, false) || deadline <= self->now)
        return;
    spinners[self->cpu].thread = self;
    spinners[self->cpu].line = line;
    fiber_schedule(self, deadline);
    fiber_block();
    spinners[self->cpu].line = NULL;
}
