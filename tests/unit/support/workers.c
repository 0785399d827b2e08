#include "workers.h"

#include "system.h"

#include <stdio.h>

static struct worker workers[2048];
static atomic_uint spawned;
static bool in_child;

static void *worker_main(void *arg)
{
    struct worker *self = arg;
    POKE(self->id, system_thread_id());
    random_select_stream(self->stream);
    self->body(self->arg);
    POKE(self->finished, true);
    return NULL;
}

static struct worker *claim_slot(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(workers); i++) {
        const char *vacant = NULL;
        if (!PEEK(workers[i].name) &&
            atomic_compare_exchange_strong(&workers[i].name, &vacant, name))
            return &workers[i];
    }
    fail("no room for another worker, %s", name);
}

struct worker *spawn_named(const char *name, void (*body)(void *), void *arg, void *stack,
                           size_t stack_size)
{
    struct worker *worker = claim_slot(name);
    worker->body = body;
    worker->arg = arg;
    worker->stream = ADD(spawned, 1) + 1;
    POKE(worker->id, 0);
    POKE(worker->finished, false);

    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    /* The C library would reuse a dead thread's stack, which ThreadSanitizer takes to be in use. */
    if (stack || in_child)
        system_give_stack(&attributes, stack, stack ? stack_size : OWN_STACK_SIZE);
    else
        REQUIRE_EQ(pthread_attr_setstacksize(&attributes, (size_t)256 * 1024), 0);
    REQUIRE_EQ(pthread_create(&worker->thread, &attributes, worker_main, worker), 0);
    pthread_attr_destroy(&attributes);
    return worker;
}

void await_park(const struct worker *worker, uint64_t parks)
{
    AWAIT(park_stat(PARK_STAT_PARKS) > parks || PEEK(worker->finished));
    if (park_stat(PARK_STAT_PARKS) == parks)
        fail("%s finished without parking", PEEK(worker->name));
}

struct worker *spawn_parked_named(const char *name, void (*body)(void *), void *arg)
{
    uint64_t parks = park_stat(PARK_STAT_PARKS);
    struct worker *worker = spawn_named(name, body, arg, NULL, 0);
    await_park(worker, parks);
    return worker;
}

void *join(struct worker *worker)
{
    void *result;
    note_wait("a join");
    REQUIRE_EQ(pthread_join(worker->thread, &result), 0);
    atomic_store(&worker->name, NULL);
    return result;
}

void join_all(void)
{
    for (size_t i = 0; i < COUNT_OF(workers); i++) {
        if (PEEK(workers[i].name))
            join(&workers[i]);
    }
}

void forget_workers(void)
{
    in_child = true;
    for (size_t i = 0; i < COUNT_OF(workers); i++) {
        if (PEEK(workers[i].name))
            POKE(workers[i].name, NULL);
    }
}

void signal_and_join(struct worker *worker)
{
    AWAIT(!signal_unless_finished(worker));
    join(worker);
}

void list_running_workers(void)
{
    int listed = 0;
    for (size_t i = 0; i < COUNT_OF(workers) && listed < 20; i++) {
        const char *name = PEEK(workers[i].name);
        if (name && !PEEK(workers[i].finished)) {
            fprintf(stderr, "watchdog: worker %zu has not finished %s, and is %s\n", i, name,
                    is_asleep(&workers[i]) ? "asleep" : "running");
            listed++;
        }
    }
}
