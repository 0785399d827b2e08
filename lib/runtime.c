/* What belongs to the process rather than to a primitive: its observer, and misuse reports. */
#include "runtime.h"

#include "backend.h"
#include "observer.h"

#include <park/detail/runtime.h>
#include <park/stats.h>

unsigned park_fork_generation;

#ifdef PARK_OBSERVABLE
const struct park_observer *park_observer = &park_observer_1;
void (*park_wake_observer)(const void *, enum park_wait_kind) = park_observer_1_wakes;
#else
const struct park_observer *park_observer;
void (*park_wake_observer)(const void *, enum park_wait_kind);
#endif

const char *park_backend_name(void)
{
    return PARK_BACKEND_NAME;
}

const char *park_version(void)
{
    return PARK_VERSION;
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
