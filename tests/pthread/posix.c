#include "posix.h"

#include <dlfcn.h>
#include <gnu/lib-names.h>
#include <sys/mman.h>

struct timespec time_in(clockid_t clock, int64_t ns)
{
    struct timespec time;
    OK(clock_gettime(clock, &time));
    ns += time.tv_nsec;
    return (struct timespec){time.tv_sec + ns / (1000 * MS), ns % (1000 * MS)};
}

bool has_passed(clockid_t clock, struct timespec time)
{
    struct timespec now = time_in(clock, 0);
    return now.tv_sec != time.tv_sec ? now.tv_sec > time.tv_sec : now.tv_nsec >= time.tv_nsec;
}

struct worker *spawn_blocked_named(const char *name, void (*body)(void *), void *arg)
{
    struct worker *worker = spawn_named(name, body, arg, NULL, 0);
    AWAIT(is_asleep(worker) || PEEK(worker->finished));
    if (PEEK(worker->finished))
        fail("%s finished without blocking", name);
    return worker;
}

struct errand {
    int (*call)(void *);
    void *object;
    int result;
};

static void run_errand(void *arg)
{
    struct errand *errand = arg;
    errand->result = errand->call(errand->object);
}

int call_elsewhere(int (*call)(void *), void *object)
{
    struct errand errand = {call, object, 0};
    join(SPAWN(run_errand, &errand));
    return errand.result;
}

struct trial {
    clockid_t clock;
    int (*wait)(clockid_t, const struct timespec *);
};

static void time_out(void *arg)
{
    const struct trial *trial = arg;
    const int64_t spans[] = {1 * US, 50 * US, 6 * MS};
    for (size_t i = 0; i < COUNT_OF(spans); i++) {
        struct timespec time = time_in(trial->clock, spans[i]);
        errno = EDOM;
        REQUIRE_EQ(trial->wait(trial->clock, &time), ETIMEDOUT);
        REQUIRE_EQ(errno, EDOM);
        REQUIRE(has_passed(trial->clock, time));
    }
}

void require_full_timeout(clockid_t clock, int (*wait)(clockid_t, const struct timespec *))
{
    struct trial trial = {clock, wait};
    join(SPAWN(time_out, &trial));
    catch_signals(0);
    signal_and_join(SPAWN(time_out, &trial));
}

void init_mutex_of_type(pthread_mutex_t *mutex, int type)
{
    pthread_mutexattr_t attributes;
    OK(pthread_mutexattr_init(&attributes));
    OK(pthread_mutexattr_settype(&attributes, type));
    OK(pthread_mutex_init(mutex, &attributes));
}

void init_shared_cond(pthread_cond_t *object)
{
    pthread_condattr_t attributes;
    OK(pthread_condattr_init(&attributes));
    OK(pthread_condattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED));
    OK(pthread_cond_init(object, &attributes));
}

void lock_and_unlock(void *mutex)
{
    OK(pthread_mutex_lock(mutex));
    OK(pthread_mutex_unlock(mutex));
}

void read_and_unlock(void *rwlock)
{
    OK(pthread_rwlock_rdlock(rwlock));
    OK(pthread_rwlock_unlock(rwlock));
}

void write_and_unlock(void *rwlock)
{
    OK(pthread_rwlock_wrlock(rwlock));
    OK(pthread_rwlock_unlock(rwlock));
}

void *map_page(void)
{
    void *page = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    REQUIRE(page != MAP_FAILED);
    return page;
}

/* The address stays taken, so that no later mapping hides a stray access. */
void unmap_page(void *page)
{
    REQUIRE(mmap(page, 4096, PROT_NONE, MAP_FIXED | MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) == page);
}

void *find_in_glibc(const char *name)
{
    void *function = dlsym(dlopen(LIBC_SO, RTLD_NOW | RTLD_NOLOAD), name);
    REQUIRE(function);
    return function;
}
