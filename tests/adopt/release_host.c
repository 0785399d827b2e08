/* Loads two plug-ins that were compiled with different headers, and has each release what the other
 * took. Each has a pointer inline_NAME to its copy of every inline function. Nothing here waits. */
#undef NDEBUG
#define PARK_NO_INLINE
#include <park/park.h>

#include <assert.h>
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>

#define BIASED (~(UINTPTR_MAX >> 1))
#define IN(plugin, name) (*(__typeof__(&(name)) *)or_exit(dlsym(plugin, "inline_" #name)))

static void *or_exit(void *result)
{
    if (!result) {
        fprintf(stderr, "%s\n", dlerror());
        exit(1);
    }
    return result;
}

static void share_a_recursive_mutex(void *a, void *b)
{
    park_recursive_mutex mutex = {0};
    IN(a, park_recursive_mutex_lock)(&mutex);
    assert(IN(b, park_recursive_mutex_trylock)(&mutex));
    IN(a, park_recursive_mutex_unlock)(&mutex);
    IN(b, park_recursive_mutex_unlock)(&mutex);
    assert(!IN(a, park_recursive_mutex_is_held)(&mutex));
}

static void share_sections(void *a, void *b)
{
    park_mutex mutex = {0};
    park_critical_section outer;
    park_critical_section inner;
    IN(a, park_critical_section_begin)(&outer, &mutex);
    IN(b, park_critical_section_begin)(&inner, &mutex);
    IN(a, park_critical_section_end)(&inner);
    assert(IN(a, park_mutex_is_locked)(&mutex));
    IN(b, park_critical_section_end)(&outer);
    assert(!IN(a, park_mutex_is_locked)(&mutex));
}

/* Overlapping reads give a lock its bias. */
static void share_a_biased_lock(void *a, void *b, bool writer_tries)
{
    park_rwmutex rw = {0};
    IN(a, park_rwmutex_rlock)(&rw);
    for (int reads = 0; !(rw.state & BIASED); reads++) {
        assert(reads < 10000000 && IN(a, park_rwmutex_tryrlock)(&rw));
        IN(b, park_rwmutex_runlock)(&rw);
    }
    IN(b, park_rwmutex_runlock)(&rw);

    IN(a, park_rwmutex_rlock)(&rw);
    assert(rw.state == BIASED);
    assert(!writer_tries || !IN(b, park_rwmutex_trylock)(&rw));
    IN(b, park_rwmutex_runlock)(&rw);
    assert(IN(a, park_rwmutex_trylock)(&rw));
    IN(b, park_rwmutex_unlock)(&rw);
    assert(rw.state == 0);
}

static void share_all(void *a, void *b)
{
    share_a_recursive_mutex(a, b);
    share_sections(a, b);
    share_a_biased_lock(a, b, false);
    share_a_biased_lock(a, b, true);
}

int main(int argc, char **argv)
{
    assert(argc == 3);
    void *first = or_exit(dlopen(argv[1], RTLD_NOW));
    share_all(first, first);
    void *second = or_exit(dlopen(argv[2], RTLD_NOW));
    share_all(first, second);
    share_all(second, first);
    return 0;
}
