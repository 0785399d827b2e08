/* Folded stacks, for flame graphs: the frames from the outermost in, and then nanoseconds. */
#include "profile.h"
#include "text.h"

#include <inttypes.h>
#include <stdlib.h>

static void put_path(FILE *out, const struct path *path, enum role role, const char *lock)
{
    const struct backtrace *trace = &path->trace;
    fputs(role == WAITER ? "waiting;" : "holding;", out);
    for (size_t i = trace->count; i-- > trace->site;) {
        char *name = frame_name(&trace->frames[i]);
        put_plain_without(out, name, ";");
        fputc(';', out);
        free(name);
    }
    /* The brackets keep a name that ends in a number from being read as a count. */
    fputc('[', out);
    put_plain_without(out, lock, ";");
    fprintf(out, "] %" PRIu64 "\n", path->sum.totals.total_ns);
}

void write_folded(const struct profile *profile, FILE *out)
{
    for (size_t i = 0; i < profile->group_count; i++) {
        char *lock = describe_group(profile, &profile->groups[i]);
        for (enum role role = WAITER; role < ROLES; role++) {
            struct paths paths = group_paths(profile, &profile->groups[i], role);
            for (size_t j = 0; j < paths.count; j++)
                put_path(out, &paths.items[j], role, lock);
            paths_free(paths);
        }
        free(lock);
    }
}
