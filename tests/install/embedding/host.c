/* A program without libpark that loads plug-ins. Usage: host MODE FILE... */
#undef NDEBUG
#include <assert.h>
#include <dlfcn.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    MOST_FILES = 256,
    RELOADS = 1100 /* more than there are keys for thread-specific data */
};

static void *or_exit(void *result)
{
    if (!result) {
        fprintf(stderr, "%s\n", dlerror());
        exit(1);
    }
    return result;
}

static void *load(const char *file)
{
    return or_exit(dlopen(file, RTLD_NOW));
}

static void unload(void *plugin, const char *file)
{
    assert(dlclose(plugin) == 0 && !dlopen(file, RTLD_NOW | RTLD_NOLOAD));
}

static int call_work(void *plugin)
{
    return ((int (*)(void))or_exit(dlsym(plugin, "work")))();
}

/* A second thread, which is older than every plug-in and outlives them all. */
static pthread_t elder;
static pthread_barrier_t step;
static void *current;

static void *follow(void *unused)
{
    for (pthread_barrier_wait(&step); current; pthread_barrier_wait(&step)) {
        call_work(current);
        pthread_barrier_wait(&step);
    }
    return unused;
}

static void work_on_both_threads(void *plugin)
{
    current = plugin;
    pthread_barrier_wait(&step);
    call_work(plugin);
    pthread_barrier_wait(&step);
}

static void *load_and_use(const char *file)
{
    void *plugin = load(file);
    work_on_both_threads(plugin);
    assert(call_work(plugin) == 3);
    return plugin;
}

static void load_all(char **files)
{
    void *plugins[MOST_FILES];
    size_t count = 0;
    for (; files[count]; count++) {
        assert(count < MOST_FILES);
        plugins[count] = load_and_use(files[count]);
    }
    for (size_t i = 0; i < count; i++)
        unload(plugins[i], files[i]);
}

/* As a hot-reloader does: the newer one is always loaded before the older one goes. */
static void reload(char **files)
{
    void *older = load_and_use(files[0]);
    for (int i = 1; i <= RELOADS; i++) {
        void *newer = i % 50 == 0 ? load_and_use(files[i % 2]) : load(files[i % 2]);
        call_work(newer);
        unload(older, files[(i - 1) % 2]);
        older = newer;
    }
    unload(older, files[RELOADS % 2]);
}

/* The files after the first have static thread-local data, and cannot all be loaded. */
static void load_late(char **files)
{
    char **filler = files + 1;
    while (*filler && dlopen(*filler, RTLD_NOW))
        filler++;
    assert(*filler && strstr(dlerror(), "static TLS"));
    load_and_use(files[0]);
}

static uint64_t recursive_mutex[2];

static void *try_to_own(void *plugin)
{
    return ((int (*)(void *))or_exit(dlsym(plugin, "try_to_own")))(recursive_mutex) ? plugin : NULL;
}

static bool new_thread_owns(void *plugin)
{
    pthread_t thread;
    void *owned;
    assert(pthread_create(&thread, NULL, try_to_own, plugin) == 0);
    pthread_join(thread, &owned);
    return owned;
}

/* The owner is the first thread that its copy has met, and so is the first rival in each other. */
static void compete(char **files)
{
    for (int owner_lives = 0; owner_lives < 2; owner_lives++) {
        memset(recursive_mutex, 0, sizeof recursive_mutex);
        void *plugin = load(files[0]);
        assert(owner_lives ? try_to_own(plugin) != NULL : new_thread_owns(plugin));
        void *other = load(files[1]);
        assert(!new_thread_owns(other));
        unload(other, files[1]);
        unload(plugin, files[0]);
        for (int i = 0; i < 20; i++) {
            plugin = load(files[i % 2]);
            assert(!new_thread_owns(plugin) && !new_thread_owns(plugin));
            unload(plugin, files[i % 2]);
        }
    }
}

static bool loaded_all;

static void *allocate(void *unused)
{
    while (!__atomic_load_n(&loaded_all, __ATOMIC_RELAXED)) {
        void *volatile block = malloc(100);
        free(block);
    }
    return unused;
}

/* Each dlopen makes the C library revise, and at times reallocate, every thread's table of TLS. */
static void load_while_allocating(char **files)
{
    pthread_t threads[2];
    for (int i = 0; i < 2; i++)
        assert(pthread_create(&threads[i], NULL, allocate, NULL) == 0);
    for (; *files; files++)
        work_on_both_threads(load(*files));
    __atomic_store_n(&loaded_all, true, __ATOMIC_RELAXED);
    for (int i = 0; i < 2; i++)
        pthread_join(threads[i], NULL);
}

/* Neither a thread's exit nor a fork may call into a plug-in that is gone. */
static void finish(void)
{
    current = NULL;
    pthread_barrier_wait(&step);
    pthread_join(elder, NULL);
    int status;
    pid_t child = fork();
    if (child == 0)
        _exit(0);
    assert(waitpid(child, &status, 0) == child && status == 0);
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*run)(char **files);
    } modes[] = {{"all", load_all},
                 {"reload", reload},
                 {"late", load_late},
                 {"compete", compete},
                 {"allocate", load_while_allocating}};
    pthread_barrier_init(&step, NULL, 2);
    assert(argc > 2 && pthread_create(&elder, NULL, follow, NULL) == 0);
    for (size_t i = 0; i < sizeof modes / sizeof *modes; i++) {
        if (strcmp(argv[1], modes[i].name) == 0) {
            modes[i].run(argv + 2);
            finish();
            return 0;
        }
    }
    return 2;
}
