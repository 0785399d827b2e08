#include "stage.h"

#include "backend.h"

struct stage stage = {.now = HOUR, .cpus = 2};

static _Thread_local struct actor *self;

static void act(void *actor)
{
    self = actor;
    REQUIRE_EQ(sem_wait(&self->cue), 0);
    self->body(self->arg);
    self->finished = true;
    sem_post(&self->stopped);
}

void start_actor(struct actor *actor, void (*body)(void *), void *arg)
{
    *actor = (struct actor){.body = body, .arg = arg};
    sem_init(&actor->cue, 0, 0);
    sem_init(&actor->stopped, 0, 0);
    actor->worker = SPAWN(act, actor);
    resume(actor);
    REQUIRE(!actor->finished);
}

void resume(struct actor *actor)
{
    if (actor->finished)
        return;
    note_wait("for an actor to sleep or finish");
    sem_post(&actor->cue);
    REQUIRE_EQ(sem_wait(&actor->stopped), 0);
    if (actor->finished)
        join(actor->worker);
}

void finish_actors(struct actor *actors, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        resume(&actors[i]);
        REQUIRE(actors[i].finished);
    }
}

void await_cue(void)
{
    if (!self)
        fail("a thread that is no actor would sleep");
    sem_post(&self->stopped);
    REQUIRE_EQ(sem_wait(&self->cue), 0);
}

void release_and_retake(const struct wait_kind *kind, struct subject *subject)
{
    kind->release(subject);
    if (kind->block)
        kind->block(subject);
    else
        kind->wait(subject);
}

bool park_backend_wait(const uint32_t *word, uint32_t expected, UNUSED int64_t deadline,
                       UNUSED bool interruptible)
{
    if (__atomic_load_n(word, __ATOMIC_RELAXED) == expected)
        await_cue();
    return false;
}

void park_backend_wake(UNUSED const uint32_t *word)
{
}

int64_t park_backend_now(void)
{
    stage.now += TICK;
    return stage.now;
}

void park_backend_yield(void)
{
    stage.yields++;
    stage.now += stage.yield_ns;
}

unsigned park_backend_cpus(void)
{
    return stage.cpus;
}

void park_backend_after_fork(void)
{
}

void park_backend_abort(const char *line, size_t length)
{
    fail("%.*s", (int)length, line);
}
