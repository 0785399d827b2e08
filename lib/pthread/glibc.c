/* No path of an object of ours comes here, so an allocator can lock while it starts up, whatever
 * the dynamic linker does to find a symbol. */
#include "glibc.h"

#include <park/detail/runtime.h>

#include <dlfcn.h>
#include <errno.h>

#define GLIBC_SYMBOL(name, version) {#name, version},
static const struct {
    const char *name;
    const char *version;
} symbols[] = {GLIBC_FUNCTIONS(GLIBC_SYMBOL)};

static glibc_function *functions[GLIBC_FUNCTION_COUNT];

glibc_function *preload_glibc_function(enum glibc_index index)
{
    glibc_function *function = PARK_LOAD(&functions[index], PARK_RELAXED);
    if (PARK_LIKELY(function))
        return function;

    int saved_errno = errno;
    function = (glibc_function *)dlvsym(RTLD_NEXT, symbols[index].name, symbols[index].version);
    if (!function)
        park_misuse(symbols[index].name, "libpark-pthread.so must be loaded before glibc", NULL);
    errno = saved_errno;
    PARK_STORE(&functions[index], function, PARK_RELAXED);
    return function;
}

/* A later look-up would clear the program's dlerror, and would wait for the lock that dlopen holds
 * while it runs constructors. Only constructors that run before this one look up on demand. */
__attribute__((constructor(101))) static void find_all(void)
{
    for (enum glibc_index index = 0; index < GLIBC_FUNCTION_COUNT; index++)
        preload_glibc_function(index);
}

/* The linker sends libpark's calls of getenv here. This library's constructors run before glibc's
 * has set `environ`, and a program may have a getenv of its own that does not expect that. */
char *preload_getenv(const char *name) __asm__("__wrap_getenv");
char *program_getenv(const char *name) __asm__("__real_getenv");

char *preload_getenv(const char *name)
{
    return environ ? program_getenv(name) : NULL;
}
