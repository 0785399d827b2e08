/* What belongs to the process rather than to a primitive: identity, its observer, misuse reports
 * and fork. */
#include "tsan.h"

#include "runtime.h"

#include "backend.h"
#include "observer.h"
#include "lot/queue.h"
#include "primitives/rwmutex_slots.h"
#include "policy/spin.h"

#include <park/detail/runtime.h>
#include <park/lot.h>

PARK_THREAD_LOCAL struct park_thread park_this_thread;

unsigned park_fork_generation;

#ifdef PARK_OBSERVABLE
const struct park_observer *park_observer = &park_observer_1;
#else
const struct park_observer *park_observer;
#endif

static _Alignas(8) uint64_t last_thread_id;

uint64_t park_thread_assign_id(void)
{
    uint64_t id = PARK_FETCH_ADD(&last_thread_id, 1, PARK_RELAXED) + 1;
    PARK_TLS(park_this_thread)->id = id;
    return id;
}

const char *park_backend_name(void)
{
    return PARK_BACKEND_NAME;
}

const char *park_version(void)
{
    return PARK_VERSION;
}

void park_after_fork(void)
{
    PARK_ANNOTATE(after_fork, NULL);
    park_backend_after_fork();
    park_fork_generation++;
    park_once_after_fork();
    park_queues_after_fork();
    park_slots_after_fork();
    park_spin_after_fork();
}

struct line {
    char text[256];
    size_t length;
};

static void append(struct line *line, const char *text)
{
    while (*text && line->length < sizeof line->text)
        line->text[line->length++] = *text++;
}

static void append_hex(struct line *line, uintptr_t value)
{
    char digits[2 * sizeof value + 1];
    char *first = &digits[sizeof digits - 1];
    *first = '\0';
    do {
        *--first = "0123456789abcdef"[value % 16];
        value /= 16;
    } while (value != 0);
    append(line, first);
}

void park_misuse(const char *function, const char *cause, const void *address)
{
    struct line line;
    line.length = 0;
    append(&line, "libpark: ");
    append(&line, function);
    append(&line, ": ");
    append(&line, cause);
    append(&line, " (0x");
    append_hex(&line, (uintptr_t)address);
    append(&line, ")\n");
    park_backend_abort(line.text, line.length);
}
