#include "glibc.h"

#include <park/detail/runtime.h>

#include <dlfcn.h>
#include <errno.h>

#define REPLACED_SYMBOL(name, version) {#name, version, true},
#define HELPER_SYMBOL(name, version) {#name, version, false},
static const struct symbol {
    const char *name;
    const char *version;
    bool replaced;
} symbols[] = {GLIBC_REPLACED_FUNCTIONS(REPLACED_SYMBOL) GLIBC_HELPER_FUNCTIONS(HELPER_SYMBOL)};

static glibc_function *functions[GLIBC_FUNCTION_COUNT];

unsigned preload_wrappers = WRAPPERS_UNKNOWN;

static bool is_in_glibc(void *function)
{
    Dl_info own;
    Dl_info glibc;
    return !dladdr(function, &own) ||
           !dladdr(dlvsym(RTLD_NEXT, "gnu_get_libc_version", GLIBC_FIRST), &glibc) ||
           own.dli_fbase == glibc.dli_fbase;
}

/* dlvsym misses a wrapper that has no version, and dlsym may give an obsolete one of glibc's. */
static void *look_up(const struct symbol *symbol)
{
    void *exact = dlvsym(RTLD_NEXT, symbol->name, symbol->version);
    if (!exact)
        park_misuse(symbol->name, "libpark-pthread.so must be loaded before glibc", NULL);
    void *next = symbol->replaced ? dlsym(RTLD_NEXT, symbol->name) : exact;
    return next != exact && is_in_glibc(exact) && !is_in_glibc(next) ? next : exact;
}

glibc_function *preload_glibc_function(enum glibc_index index)
{
    glibc_function *function = PARK_LOAD(&functions[index], PARK_RELAXED);
    if (PARK_LIKELY(function))
        return function;

    int saved_errno = errno;
    function = (glibc_function *)look_up(&symbols[index]);
    errno = saved_errno;
    PARK_STORE(&functions[index], function, PARK_RELAXED);
    return function;
}

#define IF_WRAPPED(name, type) (is_in_glibc((void *)GLIBC(name)) ? 0U : (type))

unsigned preload_find_wrappers(void)
{
    unsigned wrappers = IF_WRAPPED(pthread_mutex_lock, WRAPPED_MUTEX) |
                        IF_WRAPPED(pthread_cond_timedwait, WRAPPED_COND) |
                        IF_WRAPPED(pthread_rwlock_rdlock, WRAPPED_RWLOCK) |
                        IF_WRAPPED(pthread_once, WRAPPED_ONCE);
    PARK_STORE(&preload_wrappers, wrappers, PARK_RELAXED);
    return wrappers;
}

/* A later look-up would clear the program's dlerror, and would wait for the lock that dlopen holds
 * while it runs constructors. Only constructors that run before this one look up on demand. */
__attribute__((constructor(101))) static void find_all(void)
{
    for (enum glibc_index index = 0; index < GLIBC_FUNCTION_COUNT; index++)
        preload_glibc_function(index);
    preload_find_wrappers();
}

/* The linker sends libpark's calls of getenv here. This library's constructors run before glibc's
 * has set `environ`, and a program may have a getenv of its own that does not expect that. */
char *preload_getenv(const char *name) __asm__("__wrap_getenv");
char *program_getenv(const char *name) __asm__("__real_getenv");

char *preload_getenv(const char *name)
{
    return environ ? program_getenv(name) : NULL;
}
