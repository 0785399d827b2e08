/* For --lock-order: notes each different set of locks under which a thread takes another. */
#include "recorder.h"

#include "pthread/protocol/mutex.h"
#include "pthread/protocol/rwlock.h"

_Static_assert(sizeof(struct preload_mutex) <= offsetof(pthread_mutex_t, __data.__list.__next) &&
                   sizeof(struct preload_rwlock) <= offsetof(pthread_rwlock_t, __data.__pad2),
               "the pthread layer leaves room for a stamp");

/* No call tells of a std::mutex that ends, or of the next one at its address. But every way to make
 * a lock clears it, so a number in a field that the pthread layer leaves alone tells them apart. */
static uint32_t stamp_of(uintptr_t lock, uint32_t kind)
{
    void *spare = kind == PARK_WAIT_MUTEX ? (void *)&((pthread_mutex_t *)lock)->__data.__list.__next
                                          : (void *)&((pthread_rwlock_t *)lock)->__data.__pad2;
    uint32_t *place = spare;
    uint32_t stamp = PARK_LOAD(place, PARK_RELAXED);
    while (stamp == 0) { /* readers race */
        uint32_t fresh = PARK_FETCH_ADD(&session->last_stamp, 1, PARK_RELAXED) + 1;
        if (PARK_CAS(place, &stamp, fresh, PARK_RELAXED))
            stamp = fresh;
    }
    return stamp;
}

static uint64_t key_of(const struct taking *taking)
{
    return mix(mix(0, taking->lock), (uint64_t)taking->stamp << 16 | taking->kind);
}

/* Returns how many locks the thread holds, of which no more than fit are in `held`. */
static uint32_t list_held(const struct thread *thread, const struct taking *held[MAX_NESTED])
{
    uint32_t count = 0;
    for (uint32_t i = 0; i < thread->holds_end && i < MAX_HOLDS; i++) {
        if (PARK_LOAD(&thread->holds[i], PARK_RELAXED) == 0 || thread->takings[i].stamp == 0)
            continue;
        if (count < MAX_NESTED)
            held[count] = &thread->takings[i];
        count++;
    }
    return count + thread->holds_lost;
}

static void add_nesting(struct thread *thread, struct taking *taking, uintptr_t base)
{
    const struct taking *held[MAX_NESTED] = {0};
    uint32_t count = list_held(thread, held);
    if (count == 0)
        return;
    /* Without the whole set, an outer lock that makes an order safe could be missed. */
    if (count > MAX_NESTED || thread->holds_lost != 0) {
        PARK_FETCH_ADD(&session->nestings_too_deep, 1, PARK_RELAXED);
        return;
    }
    uint64_t key = mix(key_of(taking), thread->process);
    for (uint32_t i = 0; i < count; i++) {
        if (held[i]->lock == taking->lock)
            return; /* a second read lock waits for nobody */
        key += key_of(held[i]);
    }
    struct table table = {session->nesting_index, MAX_NESTINGS, session->nestings,
                          sizeof(struct nesting)};
    if (table_find(table, key) != 0)
        return;
    uint32_t index = session_take(&session->nesting_count, MAX_NESTINGS);
    if (index == 0) {
        PARK_FETCH_ADD(&session->nestings_lost, 1, PARK_RELAXED);
        return;
    }
    if (taking->stack == 0)
        taking->stack = stack_find(thread, base, true);
    struct nesting *nesting = &session->nestings[index];
    nesting->key = key;
    nesting->process = thread->process;
    nesting->tid = thread->owner;
    nesting->taken = *taking;
    for (uint32_t i = 0; i < count; i++)
        nesting->held[i] = *held[i];
    PARK_STORE(&nesting->count, count, PARK_RELEASE);
    table_publish(table, key, index);
}

void note_nesting(struct thread *thread, struct taking *taking, uintptr_t base)
{
    if (taking->kind == PARK_WAIT_ONCE)
        return;
    taking->stamp = stamp_of((uintptr_t)taking->lock, taking->kind);
    if (!this_thread.trying)
        add_nesting(thread, taking, base);
}
