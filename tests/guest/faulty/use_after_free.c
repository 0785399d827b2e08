/* A thread gives up its reference, and then looks at the object once more. */
#include "faulty.h"

static struct object {
    atomic_int references;
    int size;
} * shared;

static atomic_int total;

static void *release(void *unused)
{
    struct object *object = shared;
    if (repaired)
        total += object->size;
    bool last = --object->references == 0;
    if (!repaired)
        total += object->size;
    if (last) {
        object->size = 0;
        free(object);
    }
    return unused;
}

static void run(void)
{
    shared = malloc(sizeof *shared);
    assert(shared);
    shared->references = 2;
    shared->size = 5;
    TOGETHER(release, release);
    assert(total == 10);
}
