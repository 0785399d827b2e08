/* Loads the library named by its argument while a second thread is already running. The library's
 * thread-local state must then exist in both threads. The test script is its watchdog. */
#define PARK_NO_INLINE
#include <park/recursive_mutex.h>

#include <assert.h>
#include <dlfcn.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

static pthread_barrier_t step;
static park_recursive_mutex mutex;
static __typeof__(park_recursive_mutex_lock) *lock;
static __typeof__(park_recursive_mutex_unlock) *unlock;
static __typeof__(park_recursive_mutex_is_held) *is_held;

static void *or_exit(void *result)
{
    if (!result) {
        fprintf(stderr, "%s\n", dlerror());
        exit(1);
    }
    return result;
}

static void *older_thread(void *arg)
{
    pthread_barrier_wait(&step);
    assert(!is_held(&mutex));
    pthread_barrier_wait(&step);
    lock(&mutex);
    assert(is_held(&mutex));
    unlock(&mutex);
    return arg;
}

int main(int argc, char **argv)
{
    assert(argc == 2);
    pthread_t thread;
    pthread_barrier_init(&step, NULL, 2);
    int error = pthread_create(&thread, NULL, older_thread, NULL);
    assert(error == 0);

    void *library = or_exit(dlopen(argv[1], RTLD_NOW));
    lock = or_exit(dlsym(library, "park_recursive_mutex_lock"));
    unlock = or_exit(dlsym(library, "park_recursive_mutex_unlock"));
    is_held = or_exit(dlsym(library, "park_recursive_mutex_is_held"));

    lock(&mutex);
    pthread_barrier_wait(&step);
    pthread_barrier_wait(&step);
    assert(is_held(&mutex));

    /* The library must stay mapped: threads keep pointers into it. */
    dlclose(library);
    unlock(&mutex);
    pthread_join(thread, NULL);
    return 0;
}
