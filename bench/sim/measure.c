/* The figures of a run. It ends after `duration` of virtual time or so many `steps`, whichever
 * comes first. The first quarter of either is a warm-up. */
#include "machine.h"

#include <stdio.h>
#include <stdlib.h>

static double steps;
static bool measuring;
static double began;
static double cpu_time_before;

static double operations;
static double waits;
static double total_wait;
static double worst_wait;
static double waiting_since[SIM_MAX_THREADS]; /* or 0 */

static struct {
    unsigned readers;
    unsigned writers;
} sections[SIM_MAX_LOCKS];

void sim_wait_begins(double since)
{
    waiting_since[self->index] = since;
}

static void end_wait(unsigned thread)
{
    double since = waiting_since[thread];
    double wait = self->now - (since > began ? since : began);
    waiting_since[thread] = 0;
    if (!measuring || since == 0)
        return;
    waits++;
    total_wait += wait;
    if (worst_wait < wait)
        worst_wait = wait;
}

void sim_wait_ends(void)
{
    end_wait(self->index);
}

void sim_count_operation(void)
{
    operations += measuring;
}

void sim_enter_section(unsigned lock, bool writer)
{
    if (sections[lock].writers != 0 || (writer && sections[lock].readers != 0))
        sim_fail("two threads hold the lock at %.0f ns", self->now);
    ++*(writer ? &sections[lock].writers : &sections[lock].readers);
}

/* The step lets others run while the section lasts, so that an intruder is seen. */
void sim_leave_section(unsigned lock, bool writer)
{
    fiber_catch_up();
    --*(writer ? &sections[lock].writers : &sections[lock].readers);
}

static void finish(void)
{
    for (unsigned thread = 0; thread < sim.threads; thread++)
        end_wait(thread);
    printf("{\"version\": 1, \"ns\": %.0f, \"operations\": %.0f, \"cpu_ns\": %.0f, "
           "\"mean_wait_ns\": %.1f, \"worst_wait_ns\": %.1f}\n",
           self->now - began, operations, scheduler_cpu_time(self->now) - cpu_time_before,
           waits != 0 ? total_wait / waits : 0, worst_wait);
    exit(0);
}

void measure_step(void)
{
    double part = measuring ? 1 : 0.25;
    if (++steps < sim.steps * part && self->now < sim.duration * part)
        return;
    if (measuring)
        finish();
    measuring = true;
    began = self->now;
    cpu_time_before = scheduler_cpu_time(began);
}
