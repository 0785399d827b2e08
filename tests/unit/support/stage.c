#include "stage.h"

#include "backend.h"

#include <errno.h>

struct stage stage = {.now = HOUR};

static struct actor *sleepers[64];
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
    *actor = (struct actor){.body = body, .arg = arg, .priority = stage.priority};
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

bool park_backend_wait(const uint32_t *word, uint32_t expected, int64_t timeout,
                       UNUSED bool interruptible)
{
    if (__atomic_load_n(word, __ATOMIC_RELAXED) != expected)
        return false;
    REQUIRE(self != NULL);
    size_t place = 0;
    while (sleepers[place])
        REQUIRE(++place < COUNT_OF(sleepers));
    sleepers[place] = self;
    self->word = word;
    self->timeout = timeout;
    await_cue();
    sleepers[place] = NULL;
    return false;
}

bool park_backend_wake(const uint32_t *word, UNUSED bool all)
{
    stage.wakes++;
    stage.last_woken = word;
    for (size_t i = 0; i < COUNT_OF(sleepers); i++) {
        if (sleepers[i] && sleepers[i]->word == word && !sleepers[i]->in_handler)
            return true;
    }
    return false;
}

const bool park_backend_sees_stops = true;

int64_t park_backend_now(void)
{
    return stage.now;
}

unsigned park_backend_priority(void)
{
    return self ? self->priority : 0;
}

uintptr_t park_backend_thread(void)
{
    return (uintptr_t)self;
}

int *park_backend_errno(void)
{
    return &errno;
}

void park_backend_after_fork(void)
{
}

void park_backend_abort(const char *line, size_t length)
{
    fail("%.*s", (int)length, line);
}
