/* The thread has a proxy in the queue of each source. One that is woken and loses queues again,
 * while the others keep their places. */
#include "tsan.h"

#include "async.h"
#include "lot/proxy.h"

#include <park/wait_any.h>

enum {
    DRAW_SITES = 61
};

/* Relaxed: a race repeats a draw. */
static struct {
    _Alignas(PARK_CACHE_LINE) uint32_t count;
} draws[DRAW_SITES];

struct choice {
    const park_source *sources;
    const struct park_source_steps *steps[PARK_WAIT_ANY_MAX];
    size_t count;
    size_t start; /* of each pass over the sources */
    size_t taken; /* `count` until one is */
    uint64_t bits;
};

struct selection {
    struct park_waiter proxies[PARK_WAIT_ANY_MAX];
    struct park_waiter listener;
    struct park_parker sleeper;
    bool parked[PARK_WAIT_ANY_MAX]; /* pushed, and not yet collected */
};

/* The stack tells threads apart, so each tends to keep its cache line. The count is scrambled,
 * since calls that share it could each meet the same remainder for ever. */
static size_t draw_start(const struct choice *choice)
{
    uint32_t *count = &draws[(uintptr_t)choice / PARK_CACHE_LINE % DRAW_SITES].count;
    uint32_t draw = PARK_LOAD(count, PARK_RELAXED) + UINT32_C(0x9e3779b1);
    PARK_STORE(count, draw, PARK_RELAXED);
    return ((draw ^ draw >> 15) * UINT32_C(0x85ebca6b) >> 16) * choice->count >> 16;
}

static size_t index_in_pass(const struct choice *choice, size_t step)
{
    size_t index = choice->start + step;
    return index < choice->count ? index : index - choice->count;
}

/* `proxy` may be null. */
static bool take_source(struct choice *choice, size_t index, const struct park_waiter *proxy)
{
    if (!(proxy && park_waiter_was_handed(proxy)) &&
        !choice->steps[index]->take(choice->sources[index].object, proxy, &choice->bits))
        return false;
    choice->taken = index;
    return true;
}

static bool try_sources(struct choice *choice)
{
    for (size_t step = 0; step < choice->count; step++) {
        size_t index = index_in_pass(choice, step);
        park_source source = choice->sources[index];
        /* A failed compare-and-swap would take the cache line from the holder. */
        if (source.kind == PARK_SOURCE_MUTEX && park_mutex_is_locked(source.object))
            continue;
        if (take_source(choice, index, NULL))
            return true;
    }
    return false;
}

static bool spin_for_source(struct choice *choice)
{
    struct park_spin spin;
    bool taken = false;
    park_spin_begin(&spin, choice->sources[0].object, PARK_SPIN_FOR_SIGNAL);
    while (!taken && park_spin_again(&spin))
        taken = try_sources(choice);
    return park_spin_end(&spin, taken);
}

/* Returns whether it has taken the source. If not, its proxy is parked. */
static bool take_or_queue(struct choice *choice, struct selection *selection, size_t index)
{
    struct park_waiter *proxy = &selection->proxies[index];
    if (selection->parked[index]) {
        if (!park_proxy_collect(proxy))
            return false;
        selection->parked[index] = false;
        park_source_woken(choice->steps[index], proxy);
        if (take_source(choice, index, proxy))
            return true;
        park_turn_begin(&proxy->turn);
    }
    while (!choice->steps[index]->enqueue(proxy)) {
        if (take_source(choice, index, proxy))
            return true;
    }
    selection->parked[index] = true;
    return false;
}

static park_status sleep_for_source(struct choice *choice, struct selection *selection,
                                    struct park_call *call)
{
    park_status status = PARK_OK;
    while (status == PARK_OK) {
        for (size_t step = 0; step < choice->count; step++) {
            if (take_or_queue(choice, selection, index_in_pass(choice, step)))
                return PARK_OK;
        }
        status = park_proxies_sleep(selection->proxies, choice->count, call);
    }
    return status;
}

/* Out of line, so that a call which need not sleep does not pay for this frame. */
__attribute__((noinline)) static park_status select_source(struct choice *choice,
                                                           struct park_call *call)
{
    struct selection selection;
    unsigned priority = park_backend_priority();
    selection.sleeper = (struct park_parker){PARK_PARKER_AWAKE};
    for (size_t i = 0; i < choice->count; i++) {
        park_proxy_init(&selection.proxies[i], choice->sources[i].object,
                        choice->steps[i]->protocol, &selection.sleeper);
        selection.proxies[i].priority = priority;
        selection.parked[i] = false;
    }
    bool listening = park_stop_listen(&selection.listener, call, &selection.sleeper);
    park_status status = sleep_for_source(choice, &selection, call);
    for (size_t i = 0; i < choice->count; i++) {
        if (i != choice->taken)
            park_source_give_up(choice->steps[i], &selection.proxies[i], selection.parked[i]);
    }
    if (listening)
        park_waiter_leave(&selection.listener);
    /* A source may have become ready since the last pass, and before the stop or the deadline. */
    if (status != PARK_OK && try_sources(choice))
        status = PARK_OK;
    return park_call_end(call, status);
}

static park_status choose_source(struct choice *choice, park_deadline deadline, park_flags flags)
{
    if (try_sources(choice))
        return PARK_OK;
    struct park_call call =
        park_call_begin("park_wait_any", choice->sources->object, deadline, flags);
    if (park_call_is_due(&call)) {
        for (size_t i = 0; i < choice->count; i++)
            park_offer_reclaim(choice->sources[i].object);
        return PARK_TIMEOUT;
    }
    return spin_for_source(choice) ? PARK_OK : select_source(choice, &call);
}

park_status park_wait_any(const park_source *sources, size_t count, size_t *which, uint64_t *bits,
                          park_deadline deadline, park_flags flags)
{
    if (!sources || count == 0)
        park_misuse(__func__, "there are no sources", sources);
    if (count > PARK_WAIT_ANY_MAX)
        park_misuse(__func__, "more sources than PARK_WAIT_ANY_MAX, which is 16", sources);
    if (!which)
        park_misuse(__func__, "`which` is null", sources);

    struct choice choice;
    for (size_t i = 0; i < count; i++)
        choice.steps[i] = park_source_steps_for(__func__, sources[i]);
    choice.sources = sources;
    choice.count = count;
    choice.start = draw_start(&choice);
    choice.taken = count;
    choice.bits = 0;

    park_status status = choose_source(&choice, deadline, flags);
    if (status == PARK_OK && sources[choice.taken].kind == PARK_SOURCE_MUTEX)
        PARK_ANNOTATE(try_locked, sources[choice.taken].object);
    else if (status == PARK_OK)
        PARK_ANNOTATE(acquire, sources[choice.taken].object);
    *which = choice.taken;
    if (bits)
        *bits = choice.bits;
    return status;
}
