#include "preload.h"

#include "text.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define PTHREAD_LIBRARY "libpark-pthread.so"
#define PROFILE_LIBRARY "libpark-profile.so"
#define DEADLOCK_LIBRARY "libpark-deadlock.so"

void set_variable(const char *name, const char *value)
{
    if (setenv(name, value, 1) != 0)
        fail(EXIT_TROUBLE, "cannot set %s: %s", name, strerror(errno));
}

/* Both folders are relative to park-run's own, so a prefix can be moved, unless the build was given
 * an absolute one. In the build directory, and only there, the recorders lie beside park-run. */
static char *find_library(const char *name, const char *built_in, const char *installed_in)
{
    char *home = realpath("/proc/self/exe", NULL);
    if (!home)
        fail(EXIT_TROUBLE, "cannot find my own file through /proc: %s", strerror(errno));
    *strrchr(home, '/') = '\0';
    char *sibling = format("%s/%s", home, PROFILE_LIBRARY);
    const char *folder = access(sibling, F_OK) == 0 ? built_in : installed_in;
    char *guess =
        folder[0] == '/' ? format("%s/%s", folder, name) : format("%s/%s/%s", home, folder, name);
    char *path = realpath(guess, NULL);
    if (!path || access(path, R_OK) != 0)
        fail(EXIT_TROUBLE, "cannot read the library %s: %s", guess, strerror(errno));
    free(guess);
    free(sibling);
    free(home);
    return path;
}

/* At the end, so that what the user put there keeps its precedence. */
static void append_to(const char *variable, const char *item)
{
    const char *old = getenv(variable);
    char *list = old && *old ? format("%s:%s", old, item) : format("%s", item);
    set_variable(variable, list);
    free(list);
}

/* An outer park-run may have put it there, and a process must not have two. */
static void remove_from_preload(const char *name)
{
    const char *old = getenv("LD_PRELOAD");
    if (!old || !strstr(old, name))
        return;
    char *items = format("%s", old);
    unsetenv("LD_PRELOAD");
    for (char *rest = items, *item; (item = strsep(&rest, ": "));) {
        if (*item && strncmp(base_name(item), name, strlen(name)) != 0)
            append_to("LD_PRELOAD", item);
    }
    free(items);
}

/* LD_PRELOAD has no way to quote a space, which LD_LIBRARY_PATH allows. */
static void preload(const char *name, const char *built_in, const char *installed_in)
{
    char *path = find_library(name, built_in, installed_in);
    if (strchr(path, ':') || (strchr(path, ' ') && strchr(path, ';')))
        fail(EXIT_TROUBLE,
             "the dynamic linker would split the path %s at its colon or semicolon. Move libpark "
             "to a folder without one.",
             path);
    if (strchr(path, ' ')) {
        append_to("LD_PRELOAD", base_name(path));
        *strrchr(path, '/') = '\0';
        append_to("LD_LIBRARY_PATH", path);
    } else {
        append_to("LD_PRELOAD", path);
    }
    free(path);
}

void preload_libraries(const struct options *options)
{
    /* The recorder goes first, because the other library's _Fork calls glibc's directly. */
    if (options->profile || options_need_holders(options)) {
        remove_from_preload(PROFILE_LIBRARY);
        remove_from_preload(DEADLOCK_LIBRARY);
        preload(options_need_holders(options) ? DEADLOCK_LIBRARY : PROFILE_LIBRARY, ".",
                INSTALLED_RECORDER_FOLDER);
    }
    remove_from_preload(PTHREAD_LIBRARY);
    preload(PTHREAD_LIBRARY, BUILT_PTHREAD_FOLDER, INSTALLED_PTHREAD_FOLDER);
}
