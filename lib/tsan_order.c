/* Lock order is judged on proxies. The sanitizer's mutex must be unlocked by the thread that locked
 * it, before its memory is freed; otherwise it counts as held for good, and 64 of those abort the
 * process. Our locks promise neither. So each is stood in for by an entry of a static table, which
 * stays behind until the thread that locked it has unlocked it too. */
#include "tsan.h"

#ifdef PARK_TSAN_ANNOTATIONS

#include "backend.h"
#include "tsan_order.h"

#include <park/detail/atomic.h>

PARK_TSAN_IMPORT void __tsan_mutex_create(void *mutex, unsigned flags);
PARK_TSAN_IMPORT void __tsan_mutex_destroy(void *mutex, unsigned flags);
PARK_TSAN_IMPORT void __tsan_mutex_pre_lock(void *mutex, unsigned flags);
PARK_TSAN_IMPORT void __tsan_mutex_post_lock(void *mutex, unsigned flags, int recursion);
PARK_TSAN_IMPORT int __tsan_mutex_pre_unlock(void *mutex, unsigned flags);
PARK_TSAN_IMPORT void __tsan_mutex_post_unlock(void *mutex, unsigned flags);
PARK_TSAN_IMPORT void __tsan_mutex_pre_signal(void *mutex, unsigned flags);
PARK_TSAN_IMPORT void __tsan_mutex_post_signal(void *mutex, unsigned flags);
PARK_TSAN_IMPORT size_t __sanitizer_get_allocated_size(const volatile void *block);
PARK_TSAN_IMPORT int
__sanitizer_install_malloc_and_free_hooks(void (*on_malloc)(const volatile void *, size_t),
                                          void (*on_free)(const volatile void *));

enum {
    PROXIES = 2048,  /* half of the sanitizer's graph, which is wiped when it fills */
    MAX_HELD = 32,   /* half of what it allows one thread; the rest is for pthread mutexes */
    CHAINS = 1024,   /* of the index from a lock to its proxy */
    CHAIN_SPAN = 64, /* neighbouring bytes share a chain, so that a freed block visits few */
    STACK_REACH = 8 << 20,
    GIVE_WAY_NS = 20000
};

/* A proxy is live (in a chain), retired (no lock, but still in use) or spare. */
struct proxy {
    const void *lock;   /* null unless live; first, so that a report's address leads to the lock */
    struct proxy *next; /* in its chain, or among the spares */
    uint32_t holders;   /* threads that have it in their held list */
    uint32_t users;     /* the holders, and threads that are checking the order against it */
    bool exclusive;     /* how the holders hold it */
    bool ownerless;     /* the lock has served as a signal between threads, so it has no order */
    bool local;         /* only the thread on whose stack the lock lies has used it */
};

/* `guard` covers the table and the proxies. The sanitizer cannot see it, so it hides no race. No
 * call that can report is made under it. */
static bool guard;
static struct {
    struct proxy proxies[PROXIES];
    struct proxy *chains[CHAINS];
    struct proxy *spares;
    unsigned hand; /* the next proxy to take when there is no spare */
    bool hooked;
} table;

static unsigned visitors; /* threads between begin_visit and end_visit */
static bool abandoned;    /* set only in a child that has one thread */

/* The proxies that the sanitizer believes this thread to hold. */
struct held_list {
    uint16_t count;
    uint16_t proxies[MAX_HELD];
};

__attribute__((visibility("hidden"), used)) __thread struct held_list park_own_held_list;

PARK_OPAQUE static struct held_list *own_list(void)
{
    return PARK_FIND_TLS(park_own_held_list);
}

/* The sanitizer would see a lock of libpark's or of the platform's, so waiting is a short sleep. */
static void give_way(void)
{
    const uint32_t unchanging = 0;
    park_backend_wait(&unchanging, 0, GIVE_WAY_NS, false);
}

static void lock_table(void)
{
    while (PARK_SWAP(&guard, true, PARK_ACQUIRE))
        give_way();
}

static void unlock_table(void)
{
    PARK_STORE(&guard, false, PARK_RELEASE);
}

static struct proxy **chain_of(uintptr_t address)
{
    return &table.chains[address / CHAIN_SPAN % CHAINS];
}

static struct proxy *find(const void *lock)
{
    struct proxy *proxy = *chain_of((uintptr_t)lock);
    while (proxy && proxy->lock != lock)
        proxy = proxy->next;
    return proxy;
}

/* Creating and destroying count as writes to the proxy, by threads that the sanitizer sees no order
 * between. It ignores accesses within a signal operation. */
static void call_unobserved(void (*call)(void *, unsigned), struct proxy *proxy)
{
    __tsan_mutex_pre_signal(proxy, 0);
    call(proxy, 0);
    __tsan_mutex_post_signal(proxy, 0);
}

static void recycle_if_unused(struct proxy *proxy)
{
    if (proxy->lock || proxy->users != 0)
        return;
    call_unobserved(__tsan_mutex_destroy, proxy);
    proxy->next = table.spares;
    table.spares = proxy;
}

/* Parts a live proxy from its lock, which thereby loses its history. */
static void retire(struct proxy *proxy)
{
    struct proxy **link = chain_of((uintptr_t)proxy->lock);
    while (*link != proxy)
        link = &(*link)->next;
    *link = proxy->next;
    PARK_STORE(&proxy->lock, NULL, PARK_RELAXED);
    recycle_if_unused(proxy);
}

/* With no spare left, a proxy that has no lock and no user is one that was never handed out. */
static struct proxy *take_spare(void)
{
    for (unsigned tries = 0; !table.spares; tries++) {
        if (tries == PROXIES)
            return NULL;
        struct proxy *proxy = &table.proxies[table.hand++ % PROXIES];
        if (proxy->users != 0)
            continue;
        if (!proxy->lock)
            return proxy;
        retire(proxy);
    }
    struct proxy *proxy = table.spares;
    table.spares = proxy->next;
    return proxy;
}

/* Returns null if every proxy is in use. */
static struct proxy *assign(const void *lock, bool local, bool ownerless)
{
    struct proxy *proxy = take_spare();
    if (!proxy)
        return NULL;
    struct proxy **chain = chain_of((uintptr_t)lock);
    PARK_STORE(&proxy->lock, lock, PARK_RELAXED);
    proxy->local = local;
    proxy->ownerless = ownerless;
    proxy->next = *chain;
    *chain = proxy;
    call_unobserved(__tsan_mutex_create, proxy);
    return proxy;
}

/* The holder of `proxy` finds it retired at its next step, and lets go. */
static void make_ownerless(struct proxy *proxy)
{
    const void *lock = proxy->lock;
    retire(proxy);
    assign(lock, false, true);
}

static void unlock_proxy(struct proxy *proxy)
{
    /* Only a first holder writes `exclusive`, and this thread still counts as one. */
    unsigned mode = proxy->exclusive ? 0 : PARK_ORDER_READ;
    __tsan_mutex_pre_unlock(proxy, mode);
    __tsan_mutex_post_unlock(proxy, mode);
    lock_table();
    proxy->holders--;
    proxy->users--;
    recycle_if_unused(proxy);
    unlock_table();
}

/* The place of `lock` in the held list, or -1. Null finds a retired proxy. */
static int find_held(const void *lock)
{
    const struct held_list *held = own_list();
    int at = held->count - 1;
    while (at >= 0 && PARK_LOAD(&table.proxies[held->proxies[at]].lock, PARK_RELAXED) != lock)
        at--;
    return at;
}

static bool let_go(const void *lock)
{
    int at = find_held(lock);
    if (at < 0)
        return false;
    struct held_list *held = own_list();
    struct proxy *proxy = &table.proxies[held->proxies[at]];
    held->proxies[at] = held->proxies[--held->count];
    unlock_proxy(proxy);
    return true;
}

static bool begin_visit(void)
{
    if (abandoned)
        return false;
    PARK_FETCH_ADD(&visitors, 1, PARK_ACQUIRE);
    while (let_go(NULL))
        continue;
    return true;
}

static void end_visit(void)
{
    while (let_go(NULL))
        continue;
    PARK_FETCH_SUB(&visitors, 1, PARK_RELEASE);
}

static void on_malloc(const volatile void *block, size_t size)
{
    (void)block;
    (void)size;
}

static void on_free(const volatile void *block)
{
    size_t size = __sanitizer_get_allocated_size(block);
    if (!begin_visit())
        return;
    uintptr_t start = (uintptr_t)block;
    size_t spans = (start % CHAIN_SPAN + size + CHAIN_SPAN - 1) / CHAIN_SPAN;
    lock_table();
    for (size_t i = 0; i < spans && i < CHAINS; i++) {
        struct proxy *next = *chain_of(start + i * CHAIN_SPAN);
        while (next) {
            struct proxy *proxy = next;
            next = proxy->next;
            if ((uintptr_t)proxy->lock - start < size)
                retire(proxy);
        }
    }
    unlock_table();
    end_visit();
}

/* A thread's static TLS lies just above its stack, or, for the main thread, somewhere below. A
 * wrong answer can only change whether the lock's history is kept. */
static bool on_own_stack(const void *lock)
{
    uintptr_t frame = (uintptr_t)__builtin_frame_address(0);
    uintptr_t height = (uintptr_t)lock - frame;
    return height < STACK_REACH && height < (uintptr_t)own_list() - frame;
}

/* Returns the lock's proxy with one more user, or null if its order is not checked. Takes and
 * leaves the table locked. */
static struct proxy *use(const void *lock)
{
    if (!table.hooked) {
        table.hooked = true;
        __sanitizer_install_malloc_and_free_hooks(on_malloc, on_free);
    }
    bool local = on_own_stack(lock);
    struct proxy *proxy = find(lock);
    /* Nothing tells when a frame ends, so this may be a new lock in an old one's place. One that no
     * other thread has used is in no deadlock yet, and can start afresh each time. */
    if (proxy && proxy->local && local && proxy->users == 0) {
        retire(proxy);
        proxy = NULL;
    }
    if (!proxy)
        proxy = assign(lock, local, false);
    if (!proxy || proxy->ownerless)
        return NULL;
    proxy->local = proxy->local && local;
    proxy->users++;
    return proxy;
}

void park_order_check(const void *lock, unsigned mode)
{
    if (!begin_visit())
        return;
    lock_table();
    struct proxy *proxy = use(lock);
    unlock_table();
    if (proxy) {
        __tsan_mutex_pre_lock(proxy, mode);
        __tsan_mutex_post_lock(proxy, mode | PARK_ORDER_TRY_FAILED, 0);
        lock_table();
        proxy->users--;
        recycle_if_unused(proxy);
        unlock_table();
    }
    end_visit();
}

void park_order_hold(const void *lock, unsigned mode)
{
    bool exclusive = !(mode & PARK_ORDER_READ);
    if (!begin_visit())
        return;
    lock_table();
    struct proxy *proxy = find(lock);
    /* The lock was released without a step that found its holder, as by zeroing it. */
    if (proxy && proxy->holders != 0 && (exclusive || proxy->exclusive))
        retire(proxy);
    proxy = use(lock);
    if (proxy && proxy->holders++ == 0)
        proxy->exclusive = exclusive;
    unlock_table();
    if (proxy) {
        while (let_go(NULL))
            continue;
        __tsan_mutex_pre_lock(proxy, mode);
        __tsan_mutex_post_lock(proxy, mode, 0);
        struct held_list *held = own_list();
        if (held->count < MAX_HELD)
            held->proxies[held->count++] = (uint16_t)(proxy - table.proxies);
        else
            unlock_proxy(proxy);
    }
    end_visit();
}

void park_order_release(const void *lock, unsigned mode)
{
    if (!begin_visit())
        return;
    if (!let_go(lock) && !(mode & PARK_ORDER_READ)) {
        lock_table();
        struct proxy *proxy = find(lock);
        if (proxy && proxy->holders != 0)
            make_ownerless(proxy);
        unlock_table();
    }
    end_visit();
}

void park_order_catch_up(void)
{
    if (find_held(NULL) >= 0 && begin_visit())
        end_visit();
}

/* A thread that vanished in mid-visit may hold the table, or locks of the sanitizer's own. Nothing
 * is lost: the sanitizer checks nothing in the child of a process with several threads. */
void park_order_after_fork(void)
{
    abandoned = PARK_LOAD(&visitors, PARK_RELAXED) != 0;
}

#endif
