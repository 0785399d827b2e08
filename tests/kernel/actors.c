/* The threads that a test directs, and the wrappers around the port that stop and start them. */
#include "rig.h"

#include "core/dispatch.h"

#include <stdlib.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t stopped = PTHREAD_COND_INITIALIZER;
static struct actor actors[256];
static unsigned actor_count;

/* The one actor that may run, or null while the director does. Only settle() gives an actor its
 * turn, so no step can race with the director or with another actor. Real time has no turns. */
static struct actor *turn;

/* Grows whenever a lock may have been released. A spinner tries again until it stands still. */
static unsigned long progress;

static atomic_bool real_time;
static _Atomic uint64_t now = 1000 * MS;
static _Thread_local struct actor *current;

/* These need the mutex. */

static void run(struct actor *actor)
{
    actor->activity = RUNNING;
    if (PEEK(real_time))
        pthread_cond_signal(&actor->cue);
}

static void await_turn(void)
{
    while (PEEK(real_time) ? current->activity != RUNNING : turn != current)
        pthread_cond_wait(&current->cue, &mutex);
}

static void stop(enum activity activity)
{
    current->activity = activity;
    progress += activity != SPINNING;
    turn = NULL;
    pthread_cond_signal(&stopped);
    if (activity != GONE)
        await_turn();
}

static void pass(enum point point)
{
    if (current->pause_point == point) {
        current->pause_point = NOWHERE;
        stop(PAUSED);
    }
}

/* The oldest that can run, or else the oldest spinner whose lock may be free by now. */
static struct actor *next_in_turn(void)
{
    for (struct actor *actor = actors; actor < actors + actor_count; actor++) {
        if (actor->activity == RUNNING)
            return actor;
    }
    for (struct actor *actor = actors; actor < actors + actor_count; actor++) {
        if (actor->activity == SPINNING && actor->last_try != progress)
            return actor;
    }
    return NULL;
}

/* The director */

void settle(void)
{
    if (current || PEEK(real_time))
        return;
    note_wait("for every actor to stop");
    pthread_mutex_lock(&mutex);
    progress++;
    while ((turn = next_in_turn())) {
        turn->activity = RUNNING;
        turn->last_try = progress;
        pthread_cond_signal(&turn->cue);
        while (turn)
            pthread_cond_wait(&stopped, &mutex);
    }
    pthread_mutex_unlock(&mutex);
}

enum activity activity_of(struct actor *actor)
{
    settle();
    pthread_mutex_lock(&mutex);
    while (actor->activity == RUNNING)
        pthread_cond_wait(&stopped, &mutex);
    enum activity activity = actor->activity;
    pthread_mutex_unlock(&mutex);
    return activity;
}

static void run_if(struct actor *actor, enum activity activity)
{
    pthread_mutex_lock(&mutex);
    if (actor->activity == activity)
        run(actor);
    pthread_mutex_unlock(&mutex);
    settle();
}

void start_body(struct actor *actor, void (*body)(struct actor *self))
{
    REQUIRE_EQ(activity_of(actor), IDLE);
    actor->body = body;
    run_if(actor, IDLE);
}

/* A dispatcher's calls come in between, so each has registers of its own. */
static void make_call(struct actor *self)
{
    struct cap_syscall call = self->call;
    bool returns = call.code == CAP_SYS_NOTIF_RETURN;
    if (capos_hosted_syscall(self->thread, &call) == 0 && returns)
        self->in_dispatcher = false;
    self->call = call;
}

void start_syscall(struct actor *actor, struct cap_syscall call)
{
    actor->call = call;
    if (actor == current)
        make_call(actor);
    else
        start_body(actor, make_call);
}

int64_t finish(struct actor *actor)
{
    note_wait("for an actor to finish");
    if (actor != current)
        REQUIRE_EQ(activity_of(actor), IDLE);
    return actor->call.code;
}

void pause_at(struct actor *actor, enum point point)
{
    actor->pause_point = point;
}

void unpause(struct actor *actor)
{
    pause_at(actor, NOWHERE);
    run_if(actor, PAUSED);
}

void jostle(struct actor *actor)
{
    capos_port_unblock(actor->thread);
    settle();
}

void advance(uint64_t ns)
{
    pthread_mutex_lock(&mutex);
    ADD(now, ns);
    for (struct actor *actor = actors; actor < actors + actor_count; actor++) {
        if (actor->activity == BLOCKED && actor->deadline <= PEEK(now))
            run(actor);
    }
    pthread_mutex_unlock(&mutex);
    settle();
}

void use_real_time(void)
{
    settle();
    POKE(real_time, true);
}

/* An actor's life */

static void obey(struct actor *self)
{
    pthread_mutex_lock(&mutex);
    self->body = NULL;
    stop(IDLE);
    pthread_mutex_unlock(&mutex);
    if (self->body)
        self->body(self);
}

void directed_dispatcher(struct capos_thread *thread, uint64_t bits, uint64_t frame)
{
    current->dispatches++;
    current->bits = bits;
    current->frame = frame;
    current->in_dispatcher = true;
    while (current->in_dispatcher && !capos_thread_is_killed(thread))
        obey(current);
}

static void live(void *arg)
{
    current = arg;
    pthread_mutex_lock(&mutex);
    await_turn();
    pthread_mutex_unlock(&mutex);
    while (!capos_thread_is_killed(current->thread))
        obey(current);
    REQUIRE_EQ(current->thread->cpu->held, 0);
    capos_hosted_detach(current->thread);
    pthread_mutex_lock(&mutex);
    stop(GONE);
    pthread_mutex_unlock(&mutex);
}

struct actor *new_actor(struct process *process)
{
    struct capos_thread *thread;
    int64_t id = capos_hosted_attach(process->core, &thread);
    REQUIRE(id > 0 && actor_count < COUNT_OF(actors));

    pthread_mutex_lock(&mutex);
    struct actor *actor = &actors[actor_count++];
    *actor = (struct actor){.process = process, .thread = thread, .id = (uint32_t)id};
    pthread_cond_init(&actor->cue, NULL);
    run(actor);
    pthread_mutex_unlock(&mutex);
    actor->worker = SPAWN(live, actor);
    REQUIRE_EQ(activity_of(actor), IDLE);
    return actor;
}

void kill_actor(struct actor *actor)
{
    capos_thread_kill(actor->thread);
    if (!PEEK(real_time))
        run_if(actor, IDLE);
}

void exit_actor(struct actor *actor)
{
    START(actor, CAP_SYS_THREAD_EXIT, 0);
    REQUIRE_EQ(activity_of(actor), GONE);
}

void finish_actors_of(const struct process *process)
{
    for (struct actor *actor = actors; actor < actors + actor_count; actor++) {
        if (actor->process != process || !actor->worker)
            continue;
        unpause(actor);
        run_if(actor, IDLE);
        REQUIRE_EQ(activity_of(actor), GONE);
        join(actor->worker);
        actor->worker = NULL;
    }
}

/* The port */

#define WRAP(result, name, ...)        \
    result __real_##name(__VA_ARGS__); \
    result __wrap_##name(__VA_ARGS__)

WRAP(uint64_t, capos_port_now, void)
{
    return PEEK(real_time) ? __real_capos_port_now() : PEEK(now);
}

WRAP(enum capos_wakeup, capos_port_block, struct capos_thread *self, uint64_t deadline)
{
    REQUIRE_EQ(self->cpu->held, 0);
    if (PEEK(real_time))
        return __real_capos_port_block(self, deadline);

    pthread_mutex_lock(&mutex);
    pass(BEFORE_SLEEP);
    current->deadline = deadline;
    if (!current->unblocked && PEEK(now) < deadline)
        stop(BLOCKED);
    enum capos_wakeup wakeup = current->unblocked ? CAPOS_UNBLOCKED : CAPOS_DEADLINE;
    current->unblocked = false;
    pass(AFTER_SLEEP);
    pthread_mutex_unlock(&mutex);
    return wakeup;
}

WRAP(void, capos_port_unblock, struct capos_thread *thread)
{
    if (PEEK(real_time)) {
        __real_capos_port_unblock(thread);
        return;
    }
    pthread_mutex_lock(&mutex);
    for (struct actor *actor = actors; actor < actors + actor_count; actor++) {
        actor->unblocked |= actor->thread == thread;
        if (actor->unblocked && actor->activity == BLOCKED)
            run(actor);
    }
    pthread_mutex_unlock(&mutex);
}

WRAP(void, capos_port_kick, struct capos_thread *thread)
{
    (PEEK(real_time) ? __real_capos_port_kick : __wrap_capos_port_unblock)(thread);
}

WRAP(void, capos_port_yield, struct capos_thread *self, struct capos_thread *favourite)
{
    REQUIRE_EQ(self->cpu->held, 0);
    current->yields++;
    current->favourite = favourite;
    if (PEEK(real_time))
        __real_capos_port_yield(self, favourite);
}

/* However a waiter backs off, it looks at its lock at least once in so many rounds. */
WRAP(void, capos_port_relax, unsigned round)
{
    if (PEEK(real_time) || !current) {
        __real_capos_port_relax(round);
    } else if (round % 256 == 255) {
        pthread_mutex_lock(&mutex);
        progress += round == 255;
        stop(SPINNING);
        pthread_mutex_unlock(&mutex);
    }
}

WRAP(bool, capos_port_load_word, struct capos_thread *self, uint64_t address, uint32_t *value)
{
    capos_token_assert_held(self->cpu, self->process->space_token);
    bool loaded = __real_capos_port_load_word(self, address, value);
    if (!PEEK(real_time)) {
        pthread_mutex_lock(&mutex);
        pass(AFTER_LOAD);
        pthread_mutex_unlock(&mutex);
    }
    return loaded;
}

/* A lone park or unpark has a path of its own, and the rules must hold on the other too. */
WRAP(int, capos_ring_enter, struct capos_thread *self, uint64_t min_complete, uint64_t timeout)
{
    if (getenv("PARK_TEST_NO_SHORTCUT"))
        return capos_ring_visit(self, min_complete, timeout);
    return __real_capos_ring_enter(self, min_complete, timeout);
}

atomic_long allocations;

WRAP(void *, capos_port_allocate, size_t size)
{
    ADD(allocations, 1);
    return __real_capos_port_allocate(size);
}
