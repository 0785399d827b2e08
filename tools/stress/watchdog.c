/* Watches a run for lack of progress, and shows the progress that there is. */
#include "run.h"

#define TICK (4 * MILLISECOND)
/* A longer gap means that the whole process was stopped or starved, which is not a hang. */
#define LONGEST_TICK (5 * TICK)
#define REDRAW_INTERVAL (100 * MILLISECOND)

static u64 operations_so_far(const struct run *run)
{
    u64 operations = 0;
    for (unsigned i = 0; i < run->settings.threads; i++)
        operations += PEEK(run->members[i].counts.operations);
    return operations;
}

u64 run_progress(const struct run *run)
{
    return operations_so_far(run) + PEEK(run->rounds_begun);
}

static const char *whereabouts(const struct member *member)
{
    const char *place = PEEK(member->place);
    if (place)
        return place;
    return PEEK(member->working) ? "other code" : NULL;
}

static unsigned count_in(const struct run *run, const char *place, unsigned among)
{
    unsigned count = 0;
    for (unsigned i = 0; i < among; i++) {
        const char *found = whereabouts(&run->members[i]);
        count += found && text_equal(found, place);
    }
    return count;
}

static void describe_hang(const struct run *run, struct text *hang)
{
    unsigned threads = run->settings.threads;
    struct text patience = text_decimal((u64)run->settings.patience, 9);
    text_add(hang, "hang: no progress for %s s in round %llu", patience.bytes,
             PEEK(run->rounds_begun));
    const char *stopper = PEEK(run->adversary.place);
    if (stopper)
        text_add(hang, "; the stopper in %s", stopper);
    for (unsigned i = 0; i < threads; i++) {
        const char *place = whereabouts(&run->members[i]);
        if (place && count_in(run, place, i) == 0)
            text_add(hang, "; %u of %u threads in %s", count_in(run, place, threads), threads,
                     place);
    }
}

static void redraw(const struct run *run, const char *label)
{
    struct text line = {0};
    text_add(&line, "%s%s: round %llu, %llu operations", label, run->scenario->name,
             PEEK(run->rounds_begun), operations_so_far(run));
    show_progress(line.bytes);
}

/* A round has a finite number of operations, and a timeout is not one. So threads that spin or
 * retry for ever stop the count just as sleeping ones do. */
bool run_watch(struct run *run, const char *label, struct text *hang)
{
    u64 seen = 0;
    int64_t idle = 0;
    int64_t now = platform_now();
    int64_t next_redraw = now + REDRAW_INTERVAL;
    redraw(run, label);
    while (!PEEK(run->over) || PEEK(run->adversary.stopper_busy)) {
        if (idle >= run->settings.patience) {
            describe_hang(run, hang);
            return false;
        }
        if (now >= next_redraw) {
            redraw(run, label);
            next_redraw = now + REDRAW_INTERVAL;
        }
        platform_sleep_for(TICK);
        int64_t gap = platform_now() - now;
        now += gap;
        idle += gap < LONGEST_TICK ? gap : LONGEST_TICK;

        u64 progress = run_progress(run);
        if (progress != seen) {
            idle = 0;
            adversary_move_clock(run);
        }
        seen = progress;
    }
    return true;
}
