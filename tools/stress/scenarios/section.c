/* Critical sections that nest in any order, alone and under an interpreter's global lock. */
#include "all.h"
#include "guard.h"

#include <park/critical_section.h>

enum {
    OBJECTS = 4,
    MAX_DEPTH = 3,
    /* The guards that follow those of the objects. */
    DEVICE = OBJECTS,
    INTERPRETER,
    LOCKS
};

/* The device's mutex is only ever waited for with PARK_DETACH. */
struct world {
    park_mutex mutexes[LOCKS];
    struct guard guards[LOCKS];
    park_hooks hooks;
};

struct frame {
    park_critical_section section;
    unsigned a;
    unsigned b; /* may equal a */
};

/* Null unless the thread runs under the global lock. */
static _Thread_local struct worker *interpreted;

static void detach(void *context)
{
    struct world *world = context;
    guard_leave(&world->guards[INTERPRETER], interpreted);
    park_mutex_unlock(&world->mutexes[INTERPRETER]);
}

static void attach(void *context)
{
    struct world *world = context;
    park_mutex_lock(&world->mutexes[INTERPRETER]);
    guard_enter(&world->guards[INTERPRETER], interpreted);
}

/* As a blocking call would, it lets other threads of the interpreter run. */
static void let_others_run(struct world *world, struct worker *worker)
{
    if (interpreted)
        detach(world);
    worker_pause(worker);
    if (interpreted)
        BLOCKING(worker, attach, world);
}

static void begin(struct world *world, struct frame *frame, struct worker *worker)
{
    park_mutex *a = &world->mutexes[frame->a];
    park_mutex *b = &world->mutexes[frame->b];
    if (a == b && !worker_one_in(worker, 4))
        BLOCKING(worker, park_critical_section_begin, &frame->section, a);
    else
        BLOCKING(worker, park_critical_section_begin2, &frame->section, a, b);
}

/* Occupies the innermost section's objects. Sections on those same objects release nothing. */
static void occupy(struct world *world, const struct frame *frame, struct worker *worker)
{
    guard_enter(&world->guards[frame->a], worker);
    if (frame->b != frame->a)
        guard_enter(&world->guards[frame->b], worker);
    if (worker_one_in(worker, 4)) {
        struct frame again = {.a = frame->b, .b = worker_one_in(worker, 2) ? frame->a : frame->b};
        begin(world, &again, worker);
        BLOCKING(worker, park_critical_section_end, &again.section);
    }
    let_others_run(world, worker);
    if (frame->b != frame->a)
        guard_leave(&world->guards[frame->b], worker);
    guard_leave(&world->guards[frame->a], worker);
}

static void use_device(struct world *world, struct worker *worker)
{
    if (!TIMED_DETACHED(worker, park_mutex_lock_timed, &world->mutexes[DEVICE]))
        return;
    guard_enter(&world->guards[DEVICE], worker);
    let_others_run(world, worker);
    guard_leave(&world->guards[DEVICE], worker);
    park_mutex_unlock(&world->mutexes[DEVICE]);
}

static void step_outside(struct world *world, struct worker *worker)
{
    unsigned suspensions = 1 + worker_random(worker, 2);
    for (unsigned i = 0; i < suspensions; i++)
        park_critical_section_suspend();
    let_others_run(world, worker);
    worker_begin_wait(worker, "park_critical_section_resume");
    for (unsigned i = 0; i < suspensions; i++)
        park_critical_section_resume();
    worker_end_wait(worker);
}

/* After each thing that may release a section, its objects must be held again. */
static void nest(struct world *world, struct worker *worker)
{
    struct frame frames[MAX_DEPTH];
    unsigned objects = 2 + worker->round->variant % (OBJECTS - 1);
    unsigned depth = 1 + worker_random(worker, MAX_DEPTH);
    for (struct frame *frame = frames; frame < frames + depth; frame++) {
        frame->a = worker_random(worker, objects);
        frame->b = worker_one_in(worker, 2) ? frame->a : worker_random(worker, objects);
        begin(world, frame, worker);
        occupy(world, frame, worker);
    }
    while (depth-- > 0) {
        unsigned detour = worker_random(worker, 6);
        if (detour == 0)
            step_outside(world, worker);
        else if (detour == 1)
            use_device(world, worker);
        occupy(world, &frames[depth], worker);
        BLOCKING(worker, park_critical_section_end, &frames[depth].section);
        worker_count(worker);
    }
}

static void work(void *state, struct worker *worker)
{
    while (worker_competes(worker))
        nest(state, worker);
}

static void check(void *state, struct worker *worker)
{
    struct world *world = state;
    park_set_hooks(NULL);
    guard_check(world->guards, LOCKS, worker);
    for (unsigned i = 0; i < LOCKS; i++)
        worker_expect(worker, "a mutex's state at rest", world->mutexes[i].state, 0);
}

const struct scenario section_scenario = {
    .name = "section",
    .summary = "nested sections on one and two mutexes, suspended and resumed",
    .state_size = sizeof(struct world),
    .competitive = true,
    .work = work,
    .check = check,
};

static void prepare_hooks(void *state, const struct round *round)
{
    struct world *world = state;
    (void)round;
    world->hooks = (park_hooks){.detach = detach, .attach = attach, .context = world};
    park_set_hooks(&world->hooks);
}

/* A wait that fails to detach deadlocks, and one that fails to attach is seen by the guard. */
static void work_interpreted(void *state, struct worker *worker)
{
    interpreted = worker;
    BLOCKING(worker, attach, state);
    work(state, worker);
    detach(state);
    interpreted = NULL;
}

const struct scenario section_hooks_scenario = {
    .name = "section-hooks",
    .summary = "the same under a global lock that the hooks drop and retake",
    .state_size = sizeof(struct world),
    .competitive = true,
    .prepare = prepare_hooks,
    .work = work_interpreted,
    .check = check,
};
