/* No deadlock: a thread that waits for a section's mutex holds no section's mutex, or only the
 * lower of the two that it is locking. */
#include "tsan.h"

#include "critical_section.h"
#include "mutex.h"

enum {
    MUTEXES = 2
};

static park_critical_section *innermost(void)
{
    return park_thread_self()->section;
}

park_critical_section *park_section_holding(const park_mutex *mutex)
{
    for (park_critical_section *open = innermost(); open && open->active; open = open->outer) {
        if (open->mutexes[0] == mutex || open->mutexes[1] == mutex)
            return open;
    }
    return NULL;
}

static void own(park_critical_section *section, unsigned index)
{
    PARK_ANNOTATE(acquire, section->mutexes[index]);
    section->owned |= (uint8_t)(1U << index);
}

static void deactivate(park_critical_section *section, const char *function)
{
    for (unsigned i = MUTEXES; i-- > 0;) {
        park_mutex *mutex = section->mutexes[i];
        if (!(section->owned & (1U << i)))
            continue;
        PARK_ANNOTATE(release, mutex);
        if (!park_mutex_release(mutex))
            park_misuse(function, "the section's mutex is not locked", mutex);
    }
    section->owned = 0;
    section->active = false;
}

static void deactivate_all(const char *function)
{
    for (park_critical_section *open = innermost(); open && open->active; open = open->outer)
        deactivate(open, function);
}

/* For the innermost section, while none is active. */
static void activate(park_critical_section *section, struct park_call *call)
{
    /* The detach hook may open and end a section, which must not resume this one. */
    section->suspensions++;
    for (unsigned i = 0; i < MUTEXES && section->mutexes[i]; i++) {
        park_mutex_acquire(section->mutexes[i], call);
        own(section, i);
    }
    section->suspensions--;
    section->active = true;
}

static struct park_call call_with_hooks(void)
{
    return (struct park_call){.deadline = PARK_NEVER, .must_detach = true};
}

static void activate_with_hooks(park_critical_section *section)
{
    struct park_call call = call_with_hooks();
    activate(section, &call);
    park_call_end(&call, PARK_OK);
}

/* Borrows each mutex from an outer section, or locks it if it is free. */
static bool activate_at_once(park_critical_section *section)
{
    for (unsigned i = 0; i < MUTEXES && section->mutexes[i]; i++) {
        if (park_mutex_lock_fast(section->mutexes[i]))
            own(section, i);
        else if (!park_section_holding(section->mutexes[i]))
            return false;
    }
    section->active = true;
    return true;
}

void park_critical_section_begin2(park_critical_section *section, park_mutex *a, park_mutex *b)
{
    static const char function[] = "park_critical_section_begin";
    park_mutex *lower = (uintptr_t)a < (uintptr_t)b ? a : b;
    park_mutex *higher = lower == a ? b : a;
    if (!lower)
        park_misuse(function, "the mutex is null", section);
    if (section == innermost())
        park_misuse(function, "the section is already open", section);
    *section = (park_critical_section){
        .outer = innermost(),
        .mutexes = {lower, higher == lower ? NULL : higher},
    };

    if (activate_at_once(section)) {
        park_thread_self()->section = section;
        return;
    }
    deactivate(section, function);
    deactivate_all(function);
    park_thread_self()->section = section;
    activate_with_hooks(section);
}

void park_critical_section_end_slow(park_critical_section *section)
{
    static const char function[] = "park_critical_section_end";
    if (section != innermost())
        park_misuse(function, "it is not the calling thread's innermost section", section);
    if (!section->active)
        park_misuse(function, "the section is suspended", section);

    park_critical_section *outer = section->outer;
    deactivate(section, function);
    park_thread_self()->section = outer;
    if (outer && !outer->active && outer->suspensions == 0)
        activate_with_hooks(outer);
}

void park_sections_suspend(void)
{
    if (!innermost())
        return;
    innermost()->suspensions++;
    deactivate_all("park_critical_section_suspend");
}

void park_sections_resume(struct park_call *call)
{
    park_critical_section *section = innermost();
    if (!section)
        return;
    if (section->suspensions == 0)
        park_misuse("park_critical_section_resume", "the section is not suspended", section);
    if (--section->suspensions == 0)
        activate(section, call);
}

void park_critical_section_suspend(void)
{
    park_sections_suspend();
}

void park_critical_section_resume(void)
{
    struct park_call call = call_with_hooks();
    park_sections_resume(&call);
    park_call_end(&call, PARK_OK);
}
