/* park_critical_section: holds one or two mutexes, and nests in any order without deadlock.
 *
 *     park_critical_section section;
 *     park_critical_section_begin2(&section, &from->lock, &to->lock);
 *     move_money(from, to);
 *     park_critical_section_end(&section);
 *
 * A thread that has to wait for a section, or that sleeps in a call with PARK_DETACH, first
 * suspends all its sections by unlocking their mutexes. A section is locked again when it is next
 * the innermost. So only the innermost section is sure to be held, and an outer one's data may
 * change across an inner begin. To hold two objects at once, use begin2.
 *
 * Beginning a section on mutexes that the thread's open sections hold releases nothing. Sections
 * need no initial value, and end in reverse order, on the thread that began them. Their waits run
 * the host's hooks. */
#ifndef PARK_CRITICAL_SECTION_H
#define PARK_CRITICAL_SECTION_H

#include <park/mutex.h>

PARK_BEGIN_DECLS

/* Lives on the stack, and is touched by its own thread alone. */
typedef struct park_critical_section {
    struct park_critical_section *outer;
    park_mutex *mutexes[2]; /* in address order; the second may be null */
    uint32_t suspensions;   /* suspend calls that await their resume */
    uint8_t owned;          /* bit i: this section locked mutexes[i], rather than an outer one */
    bool active;            /* its mutexes are held; if not, neither are any outer section's */
} park_critical_section;

/* Locks `mutex`, and makes `section` the calling thread's innermost one. */
PARK_INLINE void park_critical_section_begin(park_critical_section *section, park_mutex *mutex)
    PARK_ASSERTS(mutex);

/* The same with two mutexes. They may come in either order, and may be the same mutex. */
PARK_API void park_critical_section_begin2(park_critical_section *section, park_mutex *a,
                                           park_mutex *b) PARK_ASSERTS(a) PARK_ASSERTS(b);

/* Aborts unless `section` is the calling thread's innermost one and is not suspended. */
PARK_INLINE void park_critical_section_end(park_critical_section *section);

/* Unlocks the mutexes of all the calling thread's sections, around a call that blocks outside
 * libpark. Pairs may nest. With no section open, both do nothing. */
PARK_API void park_critical_section_suspend(void);

/* Locks the innermost section again. Aborts if that section was not suspended. */
PARK_API void park_critical_section_resume(void);

#ifdef PARK_DEFINE_INLINES

PARK_API void park_critical_section_end_slow(park_critical_section *section);

PARK_INLINE void park_critical_section_begin(park_critical_section *section, park_mutex *mutex)
{
    if (PARK_UNLIKELY(!park_mutex_lock_fast(mutex))) {
        park_critical_section_begin2(section, mutex, mutex);
        return;
    }
    PARK_ANNOTATE(acquire, mutex);
    struct park_thread *thread = park_thread_self();
    section->outer = thread->section;
    section->mutexes[0] = mutex;
    section->mutexes[1] = PARK_NULL;
    section->suspensions = 0;
    section->owned = 1;
    section->active = true;
    thread->section = section;
}

PARK_INLINE void park_critical_section_end(park_critical_section *section)
{
    struct park_thread *thread = park_thread_self();
    if (PARK_LIKELY(thread->section == section && section->owned == 1 &&
                    (!section->outer || section->outer->active))) {
        PARK_ANNOTATE(release, section->mutexes[0]);
        if (PARK_LIKELY(park_mutex_unlock_fast(section->mutexes[0]))) {
            thread->section = section->outer;
            return;
        }
    }
    park_critical_section_end_slow(section);
}

#endif

PARK_END_DECLS

#endif
