/* For clang -verify: each marked line must draw its warning, and no other line may draw one. */
#include <park/park.h>

static park_mutex mutex;
static park_mutex other;
static park_raw_mutex raw;
static park_recursive_mutex recursive;
static park_rwmutex rw;
static park_seqlock seqlock;
static park_cond cond;

static int count PARK_GUARDED_BY(mutex);
static int *cell PARK_POINTEE_GUARDED_BY(other);
static int raw_count PARK_GUARDED_BY(raw);
static int recursive_count PARK_GUARDED_BY(recursive);
static int table PARK_GUARDED_BY(rw);
static int writes PARK_GUARDED_BY(seqlock);

void needs_it(void) PARK_REQUIRES(mutex);
void reads_it(void) PARK_REQUIRES_SHARED(rw);
void takes_it_itself(void) PARK_EXCLUDES(mutex);
void enter(void) PARK_ACQUIRES(mutex) PARK_ACQUIRES_SHARED(rw);
bool try_enter(void) PARK_TRY_ACQUIRES(true, mutex) PARK_TRY_ACQUIRES_SHARED(true, rw);
void leave(void) PARK_RELEASES(mutex) PARK_RELEASES_SHARED(rw);

void right_with_a_mutex(void)
{
    park_mutex_lock(&mutex);
    while (count == 0)
        park_cond_wait(&cond, &mutex);
    needs_it();
    park_mutex_unlock_fair(&mutex);
    if (park_mutex_trylock(&mutex)) {
        count++;
        park_mutex_unlock(&mutex);
    }
    if (park_mutex_lock_timed(&mutex, PARK_FOREVER, 0) != PARK_OK)
        return;
    count++;
    park_mutex_unlock(&mutex);
}

void right_with_the_other_locks(void)
{
    park_raw_mutex_lock(&raw);
    park_recursive_mutex_lock(&recursive);
    park_seqlock_lock_write(&seqlock);
    park_rwmutex_lock(&rw);
    table = raw_count++ + recursive_count++ + writes++;
    park_rwmutex_downgrade(&rw);
    reads_it();
    park_rwmutex_runlock(&rw);
    park_seqlock_unlock_write(&seqlock);
    park_recursive_mutex_unlock(&recursive);
    park_raw_mutex_unlock(&raw);
    if (park_rwmutex_rlock_timed(&rw, PARK_FOREVER, 0) == PARK_OK) {
        reads_it();
        park_rwmutex_runlock(&rw);
    }
}

void right_with_wrappers(void)
{
    enter();
    count = table;
    leave();
    if (try_enter())
        leave();
}

int right_with_guards(void)
{
    for (int i = 0; i < 2; i++) {
        PARK_MUTEX_GUARD(&mutex);
        if (count++ == 0)
            return 0;
    }
    PARK_CRITICAL_SECTION_GUARD2(&mutex, &other);
    PARK_RWMUTEX_READ_GUARD(&rw);
    return *cell + count + table;
}

void unchecked(void) PARK_NO_ANALYSIS
{
    park_mutex_unlock(&mutex);
}

void wrong_without_the_lock(void)
{
    count++;                       // expected-warning {{requires holding mutex 'mutex'}}
    *cell = 1;                     // expected-warning {{requires holding mutex 'other'}}
    raw_count++;                   // expected-warning {{requires holding mutex 'raw'}}
    recursive_count++;             // expected-warning {{requires holding mutex 'recursive'}}
    writes++;                      // expected-warning {{requires holding mutex 'seqlock'}}
    needs_it();                    // expected-warning {{requires holding mutex 'mutex'}}
    park_cond_wait(&cond, &mutex); // expected-warning {{requires holding mutex 'mutex'}}
    park_mutex_unlock(&mutex);     // expected-warning {{was not held}}
}

void wrong_after_a_timeout(void)
{
    if (park_mutex_lock_timed(&mutex, PARK_FOREVER, 0) == PARK_OK)
        park_mutex_unlock(&mutex);
    else
        count++; // expected-warning {{requires holding mutex 'mutex'}}
}

void wrong_while_holding(void)
{
    park_mutex_lock(&mutex); // expected-note 2 {{acquired here}}
    park_mutex_lock(&mutex); // expected-warning {{already held}}
    takes_it_itself();       // expected-warning {{while mutex 'mutex' is held}}
} // expected-warning {{still held at the end}}

void wrong_under_a_read_lock(void)
{
    park_rwmutex_rlock(&rw);  // expected-note {{acquired here}}
    table++;                  // expected-warning {{exclusively}}
    park_rwmutex_unlock(&rw); // expected-warning {{expected shared access}}
    PARK_RWMUTEX_READ_GUARD(&rw);
    table++; // expected-warning {{exclusively}}
}
