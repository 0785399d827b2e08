/* The C headers of libpark 0.1.0, commit 0931963. Made by record_release.sh: do not edit. */
#ifndef PARK_DETAIL_COMPILER_H
#define PARK_DETAIL_COMPILER_H 
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#ifdef __cplusplus
#define PARK_BEGIN_DECLS extern "C" {
#define PARK_END_DECLS }
#define PARK_NULL nullptr
#else
#define PARK_BEGIN_DECLS 
#define PARK_END_DECLS 
#define PARK_NULL NULL
#endif
#define PARK_API __attribute__((visibility("default")))
#define PARK_MUST_CHECK __attribute__((warn_unused_result))
#define PARK_LIKELY(condition) __builtin_expect(!!(condition), 1)
#define PARK_UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#if defined(__clang__) && !defined(PARK_NO_THREAD_SAFETY)
#define PARK_ANALYSIS(...) __attribute__((__VA_ARGS__))
#else
#define PARK_ANALYSIS(...) 
#endif
#define PARK_LOCKABLE PARK_ANALYSIS(capability("mutex"))
#define PARK_TRUSTED(...) PARK_ANALYSIS(__VA_ARGS__, no_thread_safety_analysis)
#define PARK_LOCKS(lock) PARK_TRUSTED(acquire_capability(lock))
#define PARK_LOCKS_IF(result,lock) PARK_TRUSTED(try_acquire_capability(result, lock))
#define PARK_UNLOCKS(lock) PARK_TRUSTED(release_capability(lock))
#define PARK_RLOCKS(lock) PARK_TRUSTED(acquire_shared_capability(lock))
#define PARK_RLOCKS_IF(result,lock) PARK_TRUSTED(try_acquire_shared_capability(result, lock))
#define PARK_RUNLOCKS(lock) PARK_TRUSTED(release_shared_capability(lock))
#define PARK_ASSERTS(lock) PARK_TRUSTED(assert_capability(lock))
#ifdef __GLIBC__
#define PARK_THREAD_LOCAL __thread __attribute__((tls_model("initial-exec")))
#else
#define PARK_THREAD_LOCAL __thread
#endif
#if defined(__SANITIZE_THREAD__)
#define PARK_UNDER_TSAN 1
#elif defined(__has_feature)
#if __has_feature(thread_sanitizer)
#define PARK_UNDER_TSAN 1
#endif
#endif
#if defined(PARK_EXPORT_INLINES)
#define PARK_INLINE PARK_API
#define PARK_DEFINE_INLINES 1
#elif defined(PARK_NO_INLINE) || (defined(PARK_UNDER_TSAN) && !defined(PARK_NO_TSAN_ANNOTATIONS))
#define PARK_INLINE PARK_API
#else
#define PARK_INLINE static inline
#define PARK_DEFINE_INLINES 1
#endif
#ifndef PARK_ANNOTATE
#define PARK_ANNOTATE(step,object) ((void)0)
#endif
#endif
#ifndef PARK_ANNOTATIONS_H
#define PARK_ANNOTATIONS_H 
#define PARK_GUARDED_BY(lock) PARK_ANALYSIS(guarded_by(lock))
#define PARK_POINTEE_GUARDED_BY(lock) PARK_ANALYSIS(pt_guarded_by(lock))
#define PARK_REQUIRES(...) PARK_ANALYSIS(requires_capability(__VA_ARGS__))
#define PARK_REQUIRES_SHARED(...) PARK_ANALYSIS(requires_shared_capability(__VA_ARGS__))
#define PARK_EXCLUDES(...) PARK_ANALYSIS(locks_excluded(__VA_ARGS__))
#define PARK_ACQUIRES(...) PARK_ANALYSIS(acquire_capability(__VA_ARGS__))
#define PARK_ACQUIRES_SHARED(...) PARK_ANALYSIS(acquire_shared_capability(__VA_ARGS__))
#define PARK_RELEASES(...) PARK_ANALYSIS(release_capability(__VA_ARGS__))
#define PARK_RELEASES_SHARED(...) PARK_ANALYSIS(release_shared_capability(__VA_ARGS__))
#define PARK_TRY_ACQUIRES(...) PARK_ANALYSIS(try_acquire_capability(__VA_ARGS__))
#define PARK_TRY_ACQUIRES_SHARED(...) PARK_ANALYSIS(try_acquire_shared_capability(__VA_ARGS__))
#define PARK_NO_ANALYSIS PARK_ANALYSIS(no_thread_safety_analysis)
#endif
#ifndef PARK_DETAIL_ATOMIC_H
#define PARK_DETAIL_ATOMIC_H 
#define PARK_RELAXED __ATOMIC_RELAXED
#define PARK_ACQUIRE __ATOMIC_ACQUIRE
#define PARK_RELEASE __ATOMIC_RELEASE
#define PARK_ACQ_REL __ATOMIC_ACQ_REL
#define PARK_SEQ_CST __ATOMIC_SEQ_CST
#ifdef PARK_ATOMIC_HEADER
#include PARK_ATOMIC_HEADER
#else
#define PARK_LOAD(word,order) __atomic_load_n(word, order)
#define PARK_STORE(word,value,order) __atomic_store_n(word, value, order)
#define PARK_SWAP(word,value,order) __atomic_exchange_n(word, value, order)
#define PARK_FETCH_ADD(word,value,order) __atomic_fetch_add(word, value, order)
#define PARK_FETCH_SUB(word,value,order) __atomic_fetch_sub(word, value, order)
#define PARK_FETCH_OR(word,value,order) __atomic_fetch_or(word, value, order)
#define PARK_FETCH_AND(word,value,order) __atomic_fetch_and(word, value, order)
#define PARK_FENCE(order) __atomic_thread_fence(order)
#define PARK_CAS(word,expected,desired,order) __atomic_compare_exchange_n(word, expected, desired, false, order, __ATOMIC_RELAXED)
#define PARK_TLS(variable) (&(variable))
#if defined(__x86_64__) || defined(__i386__)
#define PARK_PAUSE() __asm__ __volatile__("pause" ::: "memory")
#elif defined(__aarch64__)
#define PARK_PAUSE() __asm__ __volatile__("isb" ::: "memory")
#else
#define PARK_PAUSE() __asm__ __volatile__("" ::: "memory")
#endif
#if defined(__x86_64__) && !defined(PARK_UNDER_TSAN)
#define PARK_SPLIT_DECREMENT(byte) park_split_decrement(byte)
static inline bool park_split_decrement(uint8_t *byte)
{
    bool zero;
    __asm__ __volatile__("{subb $1, %1|sub %1, 1}" : "=@ccz"(zero), "+m"(*byte) : : "memory");
    return zero;
}
#endif
#endif
#endif
#ifndef PARK_WAIT_H
#define PARK_WAIT_H 
PARK_BEGIN_DECLS
typedef enum park_status {
    PARK_OK = 0,
    PARK_TIMEOUT = 1,
    PARK_AGAIN = 2,
    PARK_INTR = 3,
    PARK_UNSUPPORTED = 4
} park_status;
#if defined(__clang__) && !defined(__cplusplus) && !defined(PARK_NO_THREAD_SAFETY)
#define PARK_OK 0
#endif
typedef struct park_deadline {
    int64_t ns;
} park_deadline;
#ifdef __cplusplus
#define PARK_FOREVER (park_deadline{INT64_MAX})
#else
#define PARK_FOREVER ((park_deadline){INT64_MAX})
#endif
PARK_API int64_t park_now(void);
PARK_API park_deadline park_deadline_in(int64_t ns);
typedef unsigned park_flags;
#define PARK_INTERRUPTIBLE 1U
#define PARK_DETACH 2U
typedef struct park_hooks {
    void (*detach)(void *context);
    void (*attach)(void *context);
    void *context;
} park_hooks;
PARK_API void park_set_hooks(const park_hooks *hooks);
PARK_END_DECLS
#endif
#ifndef PARK_EVENT_H
#define PARK_EVENT_H 
PARK_BEGIN_DECLS
typedef struct park_event {
    uint8_t state;
} park_event;
enum {
    PARK_EVENT_SET = 1,
    PARK_EVENT_HAS_PARKED = 2
};
PARK_INLINE void park_event_notify(park_event *event);
PARK_INLINE bool park_event_is_set(const park_event *event);
PARK_INLINE void park_event_wait(park_event *event);
PARK_INLINE park_status park_event_wait_timed(park_event *event, park_deadline deadline,
                                              park_flags flags);
#ifdef PARK_DEFINE_INLINES
PARK_API void park_event_notify_slow(park_event *event);
PARK_API park_status park_event_wait_slow(park_event *event, park_deadline deadline,
                                          park_flags flags);
PARK_INLINE void park_event_notify(park_event *event)
{
    uint8_t state = 0;
    PARK_ANNOTATE(release, event);
    if (!PARK_CAS(&event->state, &state, PARK_EVENT_SET, PARK_RELEASE) && state != PARK_EVENT_SET)
        park_event_notify_slow(event);
}
PARK_INLINE bool park_event_is_set(const park_event *event)
{
    if (PARK_LOAD(&event->state, PARK_ACQUIRE) != PARK_EVENT_SET)
        return false;
    PARK_ANNOTATE(acquire, event);
    return true;
}
PARK_INLINE park_status park_event_wait_timed(park_event *event, park_deadline deadline,
                                              park_flags flags)
{
    if (park_event_is_set(event))
        return PARK_OK;
    park_status status = park_event_wait_slow(event, deadline, flags);
    if (status == PARK_OK)
        PARK_ANNOTATE(acquire, event);
    return status;
}
PARK_INLINE void park_event_wait(park_event *event)
{
    park_event_wait_timed(event, PARK_FOREVER, 0);
}
#endif
PARK_END_DECLS
#endif
#ifndef PARK_DETAIL_RUNTIME_H
#define PARK_DETAIL_RUNTIME_H 
PARK_BEGIN_DECLS
struct park_thread {
    uint64_t id;
    struct park_critical_section *section;
    struct park_rwmutex *slot_read;
    uint32_t locks_to_count;
};
PARK_API extern PARK_THREAD_LOCAL struct park_thread park_this_thread;
PARK_API uint64_t park_thread_assign_id(void);
static inline uint64_t park_thread_id(void)
{
    uint64_t id = PARK_TLS(park_this_thread)->id;
    return PARK_LIKELY(id != 0) ? id : park_thread_assign_id();
}
PARK_API __attribute__((cold)) void park_thread_finish_lap(void);
static inline void park_thread_count_lock(void)
{
    struct park_thread *thread = PARK_TLS(park_this_thread);
    if (PARK_UNLIKELY(thread->locks_to_count != 0) && --thread->locks_to_count == 0)
        park_thread_finish_lap();
}
PARK_API __attribute__((noreturn, cold)) void park_misuse(const char *function, const char *cause,
                                                          const void *address);
PARK_END_DECLS
#endif
#ifndef PARK_MUTEX_H
#define PARK_MUTEX_H 
PARK_BEGIN_DECLS
typedef struct PARK_LOCKABLE park_mutex {
    uint8_t state;
} park_mutex;
enum {
    PARK_MUTEX_LOCKED = 1,
    PARK_MUTEX_HAS_PARKED = 2
};
PARK_INLINE void park_mutex_lock(park_mutex *mutex) PARK_LOCKS(mutex);
PARK_INLINE PARK_MUST_CHECK bool park_mutex_trylock(park_mutex *mutex) PARK_LOCKS_IF(true, mutex);
PARK_INLINE park_status park_mutex_lock_timed(park_mutex *mutex, park_deadline deadline,
                                              park_flags flags) PARK_LOCKS_IF(false, mutex);
PARK_INLINE void park_mutex_unlock(park_mutex *mutex) PARK_UNLOCKS(mutex);
PARK_INLINE bool park_mutex_try_unlock(park_mutex *mutex) PARK_UNLOCKS(mutex);
PARK_INLINE void park_mutex_unlock_fair(park_mutex *mutex) PARK_UNLOCKS(mutex);
PARK_INLINE bool park_mutex_is_locked(const park_mutex *mutex);
#ifdef PARK_DEFINE_INLINES
PARK_API extern const bool park_cheap_unlock;
PARK_API park_status park_mutex_lock_slow(park_mutex *mutex, park_deadline deadline,
                                          park_flags flags);
PARK_API bool park_mutex_unlock_slow(park_mutex *mutex, bool fair);
static inline bool park_mutex_lock_fast(park_mutex *mutex)
{
    uint8_t unlocked = 0;
    park_thread_count_lock();
    return PARK_CAS(&mutex->state, &unlocked, PARK_MUTEX_LOCKED, PARK_ACQUIRE);
}
static inline bool park_mutex_unlock_atomic(park_mutex *mutex)
{
    uint8_t locked = PARK_MUTEX_LOCKED;
    return PARK_CAS(&mutex->state, &locked, 0, PARK_RELEASE);
}
static inline bool park_mutex_unlock_fast(park_mutex *mutex)
{
#ifdef PARK_SPLIT_DECREMENT
    if (PARK_LIKELY(park_cheap_unlock)) {
        if (PARK_LIKELY(PARK_SPLIT_DECREMENT(&mutex->state)))
            return true;
        PARK_FETCH_ADD(&mutex->state, 1, PARK_RELAXED);
        return false;
    }
#endif
    return park_mutex_unlock_atomic(mutex);
}
PARK_INLINE void park_mutex_lock(park_mutex *mutex)
{
    PARK_ANNOTATE(will_lock, mutex);
    if (PARK_UNLIKELY(!park_mutex_lock_fast(mutex)))
        park_mutex_lock_slow(mutex, PARK_FOREVER, 0);
    PARK_ANNOTATE(locked, mutex);
}
PARK_INLINE bool park_mutex_trylock(park_mutex *mutex)
{
    if (!park_mutex_lock_fast(mutex))
        return false;
    PARK_ANNOTATE(try_locked, mutex);
    return true;
}
PARK_INLINE park_status park_mutex_lock_timed(park_mutex *mutex, park_deadline deadline,
                                              park_flags flags)
{
    if (PARK_UNLIKELY(!park_mutex_lock_fast(mutex))) {
        park_status status = park_mutex_lock_slow(mutex, deadline, flags);
        if (status != PARK_OK)
            return status;
    }
    PARK_ANNOTATE(try_locked, mutex);
    return PARK_OK;
}
PARK_INLINE void park_mutex_unlock(park_mutex *mutex)
{
    PARK_ANNOTATE(unlocking, mutex);
    if (PARK_UNLIKELY(!park_mutex_unlock_fast(mutex)) && !park_mutex_unlock_slow(mutex, false))
        park_misuse("park_mutex_unlock", "the mutex is not locked", mutex);
}
PARK_INLINE bool park_mutex_try_unlock(park_mutex *mutex)
{
    PARK_ANNOTATE(unlocking, mutex);
    return park_mutex_unlock_atomic(mutex) || park_mutex_unlock_slow(mutex, false);
}
PARK_INLINE void park_mutex_unlock_fair(park_mutex *mutex)
{
    PARK_ANNOTATE(unlocking, mutex);
    if (!park_mutex_unlock_slow(mutex, true))
        park_misuse("park_mutex_unlock_fair", "the mutex is not locked", mutex);
}
PARK_INLINE bool park_mutex_is_locked(const park_mutex *mutex)
{
    return PARK_LOAD(&mutex->state, PARK_RELAXED) != 0;
}
#endif
PARK_END_DECLS
#endif
#ifndef PARK_NOTIFICATION_H
#define PARK_NOTIFICATION_H 
PARK_BEGIN_DECLS
typedef struct park_notification {
    uint64_t pending __attribute__((aligned(8)));
} park_notification;
PARK_INLINE void park_notification_signal(park_notification *notification, uint64_t bits);
PARK_INLINE uint64_t park_notification_poll(park_notification *notification);
PARK_INLINE uint64_t park_notification_wait(park_notification *notification);
PARK_INLINE park_status park_notification_wait_timed(park_notification *notification,
                                                     uint64_t *bits, park_deadline deadline,
                                                     park_flags flags);
#ifdef PARK_DEFINE_INLINES
PARK_API void park_notification_wake_slow(const void *address);
PARK_API park_status park_notification_wait_slow(park_notification *notification, uint64_t *bits,
                                                 park_deadline deadline, park_flags flags);
PARK_INLINE void park_notification_signal(park_notification *notification, uint64_t bits)
{
    if (bits == 0)
        return;
    PARK_ANNOTATE(release, notification);
    if (PARK_FETCH_OR(&notification->pending, bits, PARK_SEQ_CST) == 0)
        park_notification_wake_slow(notification);
}
PARK_INLINE uint64_t park_notification_poll(park_notification *notification)
{
    if (PARK_LOAD(&notification->pending, PARK_RELAXED) == 0)
        return 0;
    uint64_t bits = PARK_SWAP(&notification->pending, 0, PARK_ACQUIRE);
    PARK_ANNOTATE(acquire, notification);
    return bits;
}
PARK_INLINE park_status park_notification_wait_timed(park_notification *notification,
                                                     uint64_t *bits, park_deadline deadline,
                                                     park_flags flags)
{
    *bits = park_notification_poll(notification);
    if (*bits != 0)
        return PARK_OK;
    park_status status = park_notification_wait_slow(notification, bits, deadline, flags);
    if (status == PARK_OK)
        PARK_ANNOTATE(acquire, notification);
    return status;
}
PARK_INLINE uint64_t park_notification_wait(park_notification *notification)
{
    uint64_t bits;
    park_notification_wait_timed(notification, &bits, PARK_FOREVER, 0);
    return bits;
}
#endif
PARK_END_DECLS
#endif
#ifndef PARK_SEM_H
#define PARK_SEM_H 
PARK_BEGIN_DECLS
typedef struct park_sem {
    uint32_t state;
} park_sem;
#define PARK_SEM_HAS_PARKED 0x80000000U
#define PARK_SEM_MAX 0x7fffffffU
#define PARK_SEM_INIT(permits) {(permits)}
PARK_INLINE void park_sem_init(park_sem *sem, uint32_t permits);
PARK_INLINE void park_sem_post(park_sem *sem);
PARK_INLINE void park_sem_wait(park_sem *sem);
PARK_INLINE PARK_MUST_CHECK bool park_sem_trywait(park_sem *sem);
PARK_INLINE park_status park_sem_wait_timed(park_sem *sem, park_deadline deadline,
                                            park_flags flags);
PARK_INLINE uint32_t park_sem_value(const park_sem *sem);
#ifdef PARK_DEFINE_INLINES
PARK_API void park_sem_post_slow(park_sem *sem);
PARK_API park_status park_sem_wait_slow(park_sem *sem, park_deadline deadline, park_flags flags);
PARK_INLINE void park_sem_init(park_sem *sem, uint32_t permits)
{
    if (permits > PARK_SEM_MAX)
        park_misuse("park_sem_init", "more permits than PARK_SEM_MAX", sem);
    sem->state = permits;
}
PARK_INLINE void park_sem_post(park_sem *sem)
{
    uint32_t state = PARK_LOAD(&sem->state, PARK_RELAXED);
    PARK_ANNOTATE(release, sem);
    while (PARK_LIKELY(state < PARK_SEM_MAX)) {
        if (PARK_CAS(&sem->state, &state, state + 1, PARK_RELEASE))
            return;
    }
    park_sem_post_slow(sem);
}
PARK_INLINE bool park_sem_trywait(park_sem *sem)
{
    uint32_t state = PARK_LOAD(&sem->state, PARK_RELAXED);
    while (state & PARK_SEM_MAX) {
        if (PARK_CAS(&sem->state, &state, state - 1, PARK_ACQUIRE)) {
            PARK_ANNOTATE(acquire, sem);
            return true;
        }
    }
    return false;
}
PARK_INLINE park_status park_sem_wait_timed(park_sem *sem, park_deadline deadline, park_flags flags)
{
    if (park_sem_trywait(sem))
        return PARK_OK;
    park_status status = park_sem_wait_slow(sem, deadline, flags);
    if (status == PARK_OK)
        PARK_ANNOTATE(acquire, sem);
    return status;
}
PARK_INLINE void park_sem_wait(park_sem *sem)
{
    park_sem_wait_timed(sem, PARK_FOREVER, 0);
}
PARK_INLINE uint32_t park_sem_value(const park_sem *sem)
{
    return PARK_LOAD(&sem->state, PARK_RELAXED) & PARK_SEM_MAX;
}
#endif
PARK_END_DECLS
#endif
#ifndef PARK_ASYNC_H
#define PARK_ASYNC_H 
PARK_BEGIN_DECLS
typedef enum park_source_kind {
    PARK_SOURCE_EVENT = 1,
    PARK_SOURCE_SEM = 2,
    PARK_SOURCE_NOTIFICATION = 3,
    PARK_SOURCE_MUTEX = 4
} park_source_kind;
typedef struct park_source {
    park_source_kind kind;
    void *object;
} park_source;
static inline park_source park_source_event(park_event *event)
{
    park_source source = {PARK_SOURCE_EVENT, event};
    return source;
}
static inline park_source park_source_sem(park_sem *sem)
{
    park_source source = {PARK_SOURCE_SEM, sem};
    return source;
}
static inline park_source park_source_notification(park_notification *notification)
{
    park_source source = {PARK_SOURCE_NOTIFICATION, notification};
    return source;
}
static inline park_source park_source_mutex(park_mutex *mutex)
{
    park_source source = {PARK_SOURCE_MUTEX, mutex};
    return source;
}
typedef struct park_async_waker {
    void (*wake)(uint64_t first, uint64_t second);
    uint64_t first;
    uint64_t second;
} park_async_waker;
typedef struct park_async {
    uint64_t opaque[32];
} park_async;
PARK_API PARK_MUST_CHECK bool park_async_try(park_source source, uint64_t *bits);
PARK_API void park_async_begin(park_async *wait, park_source source, park_async_waker waker);
PARK_API PARK_MUST_CHECK bool park_async_poll(park_async *wait, uint64_t *bits,
                                              park_deadline *timer);
PARK_API void park_async_cancel(park_async *wait);
PARK_END_DECLS
#endif
#ifndef PARK_BARRIER_H
#define PARK_BARRIER_H 
PARK_BEGIN_DECLS
typedef struct park_barrier {
    uint32_t count;
} park_barrier;
#define PARK_BARRIER_INIT(count) {(count)}
PARK_API void park_barrier_init(park_barrier *barrier, uint32_t count);
PARK_API bool park_barrier_wait(park_barrier *barrier);
PARK_END_DECLS
#endif
#ifndef PARK_COND_H
#define PARK_COND_H 
PARK_BEGIN_DECLS
typedef struct park_cond {
    uint8_t has_parked;
} park_cond;
PARK_API void park_cond_wait(park_cond *cond, park_mutex *mutex) PARK_REQUIRES(mutex);
PARK_API park_status park_cond_wait_timed(park_cond *cond, park_mutex *mutex,
                                          park_deadline deadline, park_flags flags)
    PARK_REQUIRES(mutex);
PARK_API park_status park_cond_wait_with(park_cond *cond, void (*unlock)(void *lock),
                                         void (*relock)(void *lock), void *lock,
                                         park_deadline deadline, park_flags flags);
PARK_INLINE void park_cond_signal(park_cond *cond);
PARK_INLINE void park_cond_broadcast(park_cond *cond);
#ifdef PARK_DEFINE_INLINES
PARK_API void park_cond_wake_slow(park_cond *cond, bool all);
static inline void park_cond_wake(park_cond *cond, bool all)
{
    if (PARK_LOAD(&cond->has_parked, PARK_ACQUIRE))
        park_cond_wake_slow(cond, all);
}
PARK_INLINE void park_cond_signal(park_cond *cond)
{
    park_cond_wake(cond, false);
}
PARK_INLINE void park_cond_broadcast(park_cond *cond)
{
    park_cond_wake(cond, true);
}
#endif
PARK_END_DECLS
#endif
#ifndef PARK_CRITICAL_SECTION_H
#define PARK_CRITICAL_SECTION_H 
PARK_BEGIN_DECLS
typedef struct park_critical_section {
    struct park_critical_section *outer;
    park_mutex *mutexes[2];
    uint32_t suspensions;
    uint8_t owned;
    bool active;
} park_critical_section;
PARK_INLINE void park_critical_section_begin(park_critical_section *section, park_mutex *mutex)
    PARK_ASSERTS(mutex);
PARK_API void park_critical_section_begin2(park_critical_section *section, park_mutex *a,
                                           park_mutex *b) PARK_ASSERTS(a) PARK_ASSERTS(b);
PARK_INLINE void park_critical_section_end(park_critical_section *section);
PARK_API void park_critical_section_suspend(void);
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
    section->outer = PARK_TLS(park_this_thread)->section;
    section->mutexes[0] = mutex;
    section->mutexes[1] = PARK_NULL;
    section->suspensions = 0;
    section->owned = 1;
    section->active = true;
    PARK_TLS(park_this_thread)->section = section;
}
PARK_INLINE void park_critical_section_end(park_critical_section *section)
{
    if (PARK_LIKELY(PARK_TLS(park_this_thread)->section == section && section->owned == 1 &&
                    (!section->outer || section->outer->active))) {
        PARK_ANNOTATE(release, section->mutexes[0]);
        if (PARK_LIKELY(park_mutex_unlock_fast(section->mutexes[0]))) {
            PARK_TLS(park_this_thread)->section = section->outer;
            return;
        }
    }
    park_critical_section_end_slow(section);
}
#endif
PARK_END_DECLS
#endif
#ifndef PARK_RAW_MUTEX_H
#define PARK_RAW_MUTEX_H 
PARK_BEGIN_DECLS
typedef struct PARK_LOCKABLE park_raw_mutex {
    uintptr_t state;
} park_raw_mutex;
enum {
    PARK_RAW_MUTEX_LOCKED = 1
};
PARK_INLINE void park_raw_mutex_lock(park_raw_mutex *mutex) PARK_LOCKS(mutex);
PARK_INLINE PARK_MUST_CHECK bool park_raw_mutex_trylock(park_raw_mutex *mutex)
    PARK_LOCKS_IF(true, mutex);
PARK_INLINE void park_raw_mutex_unlock(park_raw_mutex *mutex) PARK_UNLOCKS(mutex);
#ifdef PARK_DEFINE_INLINES
PARK_API void park_raw_mutex_lock_slow(park_raw_mutex *mutex);
PARK_API void park_raw_mutex_unlock_slow(park_raw_mutex *mutex);
static inline bool park_raw_mutex_lock_fast(park_raw_mutex *mutex, uintptr_t state)
{
    while (!(state & PARK_RAW_MUTEX_LOCKED)) {
        if (PARK_CAS(&mutex->state, &state, state | PARK_RAW_MUTEX_LOCKED, PARK_ACQUIRE))
            return true;
    }
    return false;
}
PARK_INLINE void park_raw_mutex_lock(park_raw_mutex *mutex)
{
    PARK_ANNOTATE(will_lock, mutex);
    if (PARK_UNLIKELY(!park_raw_mutex_lock_fast(mutex, 0)))
        park_raw_mutex_lock_slow(mutex);
    PARK_ANNOTATE(locked, mutex);
}
PARK_INLINE bool park_raw_mutex_trylock(park_raw_mutex *mutex)
{
    if (!park_raw_mutex_lock_fast(mutex, 0))
        return false;
    PARK_ANNOTATE(try_locked, mutex);
    return true;
}
PARK_INLINE void park_raw_mutex_unlock(park_raw_mutex *mutex)
{
    uintptr_t locked = PARK_RAW_MUTEX_LOCKED;
    PARK_ANNOTATE(unlocking, mutex);
    if (PARK_UNLIKELY(!PARK_CAS(&mutex->state, &locked, 0, PARK_RELEASE)))
        park_raw_mutex_unlock_slow(mutex);
}
#endif
PARK_END_DECLS
#endif
#ifndef PARK_RECURSIVE_MUTEX_H
#define PARK_RECURSIVE_MUTEX_H 
PARK_BEGIN_DECLS
typedef struct PARK_LOCKABLE park_recursive_mutex {
    park_mutex mutex;
    uint32_t reentries;
    uint64_t owner __attribute__((aligned(8)));
} park_recursive_mutex;
PARK_INLINE void park_recursive_mutex_lock(park_recursive_mutex *mutex) PARK_LOCKS(mutex);
PARK_INLINE PARK_MUST_CHECK bool park_recursive_mutex_trylock(park_recursive_mutex *mutex)
    PARK_LOCKS_IF(true, mutex);
PARK_INLINE park_status park_recursive_mutex_lock_timed(park_recursive_mutex *mutex,
                                                        park_deadline deadline, park_flags flags)
    PARK_LOCKS_IF(false, mutex);
PARK_INLINE void park_recursive_mutex_unlock(park_recursive_mutex *mutex) PARK_UNLOCKS(mutex);
PARK_INLINE bool park_recursive_mutex_try_unlock(park_recursive_mutex *mutex) PARK_UNLOCKS(mutex);
PARK_INLINE bool park_recursive_mutex_is_held(const park_recursive_mutex *mutex);
#ifdef PARK_DEFINE_INLINES
PARK_INLINE bool park_recursive_mutex_is_held(const park_recursive_mutex *mutex)
{
    return PARK_LOAD(&mutex->owner, PARK_RELAXED) == park_thread_id();
}
static inline bool park_recursive_mutex_reenter(park_recursive_mutex *mutex, const char *function)
{
    if (!park_recursive_mutex_is_held(mutex))
        return false;
    if (PARK_UNLIKELY(mutex->reentries == UINT32_MAX))
        park_misuse(function, "the recursion count would overflow", mutex);
    mutex->reentries++;
    return true;
}
PARK_INLINE void park_recursive_mutex_lock(park_recursive_mutex *mutex)
{
    if (park_recursive_mutex_reenter(mutex, "park_recursive_mutex_lock"))
        return;
    PARK_ANNOTATE(enter, mutex);
    park_mutex_lock(&mutex->mutex);
    PARK_ANNOTATE(leave, mutex);
    PARK_STORE(&mutex->owner, park_thread_id(), PARK_RELAXED);
}
PARK_INLINE bool park_recursive_mutex_trylock(park_recursive_mutex *mutex)
{
    if (park_recursive_mutex_reenter(mutex, "park_recursive_mutex_trylock"))
        return true;
    if (!park_mutex_trylock(&mutex->mutex))
        return false;
    PARK_STORE(&mutex->owner, park_thread_id(), PARK_RELAXED);
    return true;
}
PARK_INLINE park_status park_recursive_mutex_lock_timed(park_recursive_mutex *mutex,
                                                        park_deadline deadline, park_flags flags)
{
    if (park_recursive_mutex_reenter(mutex, "park_recursive_mutex_lock_timed"))
        return PARK_OK;
    park_status status = park_mutex_lock_timed(&mutex->mutex, deadline, flags);
    if (status == PARK_OK)
        PARK_STORE(&mutex->owner, park_thread_id(), PARK_RELAXED);
    return status;
}
PARK_INLINE bool park_recursive_mutex_try_unlock(park_recursive_mutex *mutex)
{
    if (PARK_UNLIKELY(!park_recursive_mutex_is_held(mutex)))
        return false;
    if (mutex->reentries != 0) {
        mutex->reentries--;
    } else {
        PARK_STORE(&mutex->owner, 0, PARK_RELAXED);
        park_mutex_unlock(&mutex->mutex);
    }
    return true;
}
PARK_INLINE void park_recursive_mutex_unlock(park_recursive_mutex *mutex)
{
    if (!park_recursive_mutex_try_unlock(mutex))
        park_misuse("park_recursive_mutex_unlock", "the calling thread does not hold the mutex",
                    mutex);
}
#endif
PARK_END_DECLS
#endif
#ifndef PARK_RWMUTEX_H
#define PARK_RWMUTEX_H 
PARK_BEGIN_DECLS
typedef struct PARK_LOCKABLE park_rwmutex {
    uintptr_t state;
} park_rwmutex;
enum {
    PARK_RWMUTEX_WRITE_LOCKED = 1,
    PARK_RWMUTEX_HAS_PARKED = 2,
    PARK_RWMUTEX_READER = 4
};
PARK_INLINE void park_rwmutex_lock(park_rwmutex *rw) PARK_LOCKS(rw);
PARK_INLINE PARK_MUST_CHECK bool park_rwmutex_trylock(park_rwmutex *rw) PARK_LOCKS_IF(true, rw);
PARK_INLINE park_status park_rwmutex_lock_timed(park_rwmutex *rw, park_deadline deadline,
                                                park_flags flags) PARK_LOCKS_IF(false, rw);
PARK_INLINE void park_rwmutex_unlock(park_rwmutex *rw) PARK_UNLOCKS(rw);
PARK_INLINE void park_rwmutex_rlock(park_rwmutex *rw) PARK_RLOCKS(rw);
PARK_INLINE PARK_MUST_CHECK bool park_rwmutex_tryrlock(park_rwmutex *rw) PARK_RLOCKS_IF(true, rw);
PARK_INLINE park_status park_rwmutex_rlock_timed(park_rwmutex *rw, park_deadline deadline,
                                                 park_flags flags) PARK_RLOCKS_IF(false, rw);
PARK_INLINE void park_rwmutex_runlock(park_rwmutex *rw) PARK_RUNLOCKS(rw);
PARK_INLINE void park_rwmutex_downgrade(park_rwmutex *rw) PARK_UNLOCKS(rw) PARK_RLOCKS(rw);
#ifdef PARK_DEFINE_INLINES
PARK_API park_status park_rwmutex_lock_slow(park_rwmutex *rw, park_deadline deadline,
                                            park_flags flags);
PARK_API bool park_rwmutex_trylock_slow(park_rwmutex *rw);
PARK_API void park_rwmutex_unlock_slow(park_rwmutex *rw);
PARK_API park_status park_rwmutex_rlock_slow(park_rwmutex *rw, park_deadline deadline,
                                             park_flags flags);
PARK_API bool park_rwmutex_tryrlock_slow(park_rwmutex *rw);
PARK_API void park_rwmutex_runlock_slow(park_rwmutex *rw);
PARK_API void park_rwmutex_downgrade_slow(park_rwmutex *rw);
static inline bool park_rwmutex_lock_fast(park_rwmutex *rw)
{
    uintptr_t unlocked = 0;
    return PARK_CAS(&rw->state, &unlocked, PARK_RWMUTEX_WRITE_LOCKED, PARK_ACQUIRE);
}
static inline bool park_rwmutex_rlock_fast(park_rwmutex *rw)
{
    uintptr_t state = PARK_LOAD(&rw->state, PARK_RELAXED);
    return state == 0 && PARK_CAS(&rw->state, &state, PARK_RWMUTEX_READER, PARK_ACQUIRE);
}
PARK_INLINE void park_rwmutex_lock(park_rwmutex *rw)
{
    PARK_ANNOTATE(will_lock, rw);
    if (PARK_UNLIKELY(!park_rwmutex_lock_fast(rw)))
        park_rwmutex_lock_slow(rw, PARK_FOREVER, 0);
    PARK_ANNOTATE(write_locked, rw);
}
PARK_INLINE bool park_rwmutex_trylock(park_rwmutex *rw)
{
    if (!park_rwmutex_lock_fast(rw) && !park_rwmutex_trylock_slow(rw))
        return false;
    PARK_ANNOTATE(try_write_locked, rw);
    return true;
}
PARK_INLINE park_status park_rwmutex_lock_timed(park_rwmutex *rw, park_deadline deadline,
                                                park_flags flags)
{
    if (PARK_UNLIKELY(!park_rwmutex_lock_fast(rw))) {
        park_status status = park_rwmutex_lock_slow(rw, deadline, flags);
        if (status != PARK_OK)
            return status;
    }
    PARK_ANNOTATE(try_write_locked, rw);
    return PARK_OK;
}
PARK_INLINE void park_rwmutex_unlock(park_rwmutex *rw)
{
    uintptr_t locked = PARK_RWMUTEX_WRITE_LOCKED;
    PARK_ANNOTATE(unlocking, rw);
    if (PARK_UNLIKELY(!PARK_CAS(&rw->state, &locked, 0, PARK_RELEASE)))
        park_rwmutex_unlock_slow(rw);
}
PARK_INLINE void park_rwmutex_rlock(park_rwmutex *rw)
{
    PARK_ANNOTATE(will_read_lock, rw);
    if (!park_rwmutex_rlock_fast(rw))
        park_rwmutex_rlock_slow(rw, PARK_FOREVER, 0);
    PARK_ANNOTATE(read_locked, rw);
}
PARK_INLINE bool park_rwmutex_tryrlock(park_rwmutex *rw)
{
    if (!park_rwmutex_rlock_fast(rw) && !park_rwmutex_tryrlock_slow(rw))
        return false;
    PARK_ANNOTATE(try_read_locked, rw);
    return true;
}
PARK_INLINE park_status park_rwmutex_rlock_timed(park_rwmutex *rw, park_deadline deadline,
                                                 park_flags flags)
{
    if (!park_rwmutex_rlock_fast(rw)) {
        park_status status = park_rwmutex_rlock_slow(rw, deadline, flags);
        if (status != PARK_OK)
            return status;
    }
    PARK_ANNOTATE(try_read_locked, rw);
    return PARK_OK;
}
PARK_INLINE void park_rwmutex_runlock(park_rwmutex *rw)
{
    uintptr_t alone = PARK_RWMUTEX_READER;
    PARK_ANNOTATE(read_unlocking, rw);
    if (PARK_TLS(park_this_thread)->slot_read == rw ||
        !PARK_CAS(&rw->state, &alone, 0, PARK_RELEASE))
        park_rwmutex_runlock_slow(rw);
}
PARK_INLINE void park_rwmutex_downgrade(park_rwmutex *rw)
{
    uintptr_t locked = PARK_RWMUTEX_WRITE_LOCKED;
    PARK_ANNOTATE(unlocking, rw);
    if (!PARK_CAS(&rw->state, &locked, PARK_RWMUTEX_READER, PARK_RELEASE))
        park_rwmutex_downgrade_slow(rw);
    PARK_ANNOTATE(try_read_locked, rw);
}
#endif
PARK_END_DECLS
#endif
#ifndef PARK_SEQLOCK_H
#define PARK_SEQLOCK_H 
PARK_BEGIN_DECLS
typedef struct PARK_LOCKABLE park_seqlock {
    uint32_t state;
} park_seqlock;
enum {
    PARK_SEQLOCK_WRITING = 1,
    PARK_SEQLOCK_HAS_PARKED = 2,
    PARK_SEQLOCK_STEP = 4
};
PARK_INLINE void park_seqlock_lock_write(park_seqlock *lock) PARK_LOCKS(lock);
PARK_INLINE void park_seqlock_unlock_write(park_seqlock *lock) PARK_UNLOCKS(lock);
PARK_INLINE void park_seqlock_abandon_write(park_seqlock *lock) PARK_UNLOCKS(lock);
PARK_INLINE uint32_t park_seqlock_begin_read(park_seqlock *lock);
PARK_INLINE PARK_MUST_CHECK bool park_seqlock_end_read(const park_seqlock *lock, uint32_t ticket);
PARK_API bool park_seqlock_after_fork(park_seqlock *lock);
PARK_INLINE void park_seqlock_load(void *copy, const void *shared, size_t size);
PARK_INLINE void park_seqlock_store(void *shared, const void *copy, size_t size);
#ifdef PARK_DEFINE_INLINES
PARK_API uint32_t park_seqlock_wait_slow(park_seqlock *lock);
PARK_API void park_seqlock_end_write_slow(park_seqlock *lock, uint32_t step);
PARK_INLINE void park_seqlock_lock_write(park_seqlock *lock)
{
    uint32_t state = PARK_LOAD(&lock->state, PARK_RELAXED);
    PARK_ANNOTATE(will_lock, lock);
    do {
        if (PARK_UNLIKELY(state & PARK_SEQLOCK_WRITING))
            state = park_seqlock_wait_slow(lock);
    } while (!PARK_CAS(&lock->state, &state, state | PARK_SEQLOCK_WRITING, PARK_ACQUIRE));
    PARK_FENCE(PARK_RELEASE);
    PARK_ANNOTATE(locked, lock);
}
static inline void park_seqlock_end_write(park_seqlock *lock, uint32_t step)
{
    uint32_t count = PARK_LOAD(&lock->state, PARK_RELAXED) & ~(PARK_SEQLOCK_STEP - 1U);
    uint32_t writing = count | PARK_SEQLOCK_WRITING;
    PARK_ANNOTATE(unlocking, lock);
    if (PARK_UNLIKELY(!PARK_CAS(&lock->state, &writing, count + step, PARK_RELEASE)))
        park_seqlock_end_write_slow(lock, step);
}
PARK_INLINE void park_seqlock_unlock_write(park_seqlock *lock)
{
    park_seqlock_end_write(lock, PARK_SEQLOCK_STEP);
}
PARK_INLINE void park_seqlock_abandon_write(park_seqlock *lock)
{
    park_seqlock_end_write(lock, 0);
}
PARK_INLINE uint32_t park_seqlock_begin_read(park_seqlock *lock)
{
    uint32_t state = PARK_LOAD(&lock->state, PARK_ACQUIRE);
    if (PARK_UNLIKELY(state & PARK_SEQLOCK_WRITING))
        state = park_seqlock_wait_slow(lock);
    PARK_ANNOTATE(acquire, lock);
    return state;
}
PARK_INLINE bool park_seqlock_end_read(const park_seqlock *lock, uint32_t ticket)
{
    PARK_FENCE(PARK_ACQUIRE);
    return PARK_LOAD(&lock->state, PARK_RELAXED) == ticket;
}
typedef uintptr_t __attribute__((may_alias)) park_seqlock_word;
static inline bool park_seqlock_word_fits(const uint8_t *shared, size_t left)
{
    return left >= sizeof(uintptr_t) && (uintptr_t)shared % sizeof(uintptr_t) == 0;
}
PARK_INLINE void park_seqlock_load(void *copy, const void *shared, size_t size)
{
    uint8_t *to = (uint8_t *)copy;
    const uint8_t *from = (const uint8_t *)shared;
    for (size_t at = 0; at < size;) {
        if (park_seqlock_word_fits(from + at, size - at)) {
            const void *place = from + at;
            uintptr_t word = PARK_LOAD((const park_seqlock_word *)place, PARK_RELAXED);
            __builtin_memcpy(to + at, &word, sizeof word);
            at += sizeof word;
        } else {
            to[at] = PARK_LOAD(from + at, PARK_RELAXED);
            at++;
        }
    }
}
PARK_INLINE void park_seqlock_store(void *shared, const void *copy, size_t size)
{
    uint8_t *to = (uint8_t *)shared;
    const uint8_t *from = (const uint8_t *)copy;
    for (size_t at = 0; at < size;) {
        if (park_seqlock_word_fits(to + at, size - at)) {
            void *place = to + at;
            uintptr_t word;
            __builtin_memcpy(&word, from + at, sizeof word);
            PARK_STORE((park_seqlock_word *)place, word, PARK_RELAXED);
            at += sizeof word;
        } else {
            PARK_STORE(to + at, from[at], PARK_RELAXED);
            at++;
        }
    }
}
#endif
PARK_END_DECLS
#endif
#ifndef PARK_SHARED_H
#define PARK_SHARED_H 
PARK_BEGIN_DECLS
PARK_API bool park_shared_is_supported(void);
PARK_API park_status park_shared_wait(const uint32_t *word, uint32_t expected,
                                      park_deadline deadline, park_flags flags);
PARK_API park_status park_shared_wake_one(const uint32_t *word);
PARK_API park_status park_shared_wake_all(const uint32_t *word);
typedef struct PARK_LOCKABLE park_shared_mutex {
    uint32_t state;
} park_shared_mutex;
PARK_API void park_shared_mutex_lock(park_shared_mutex *mutex) PARK_LOCKS(mutex);
PARK_API PARK_MUST_CHECK bool park_shared_mutex_trylock(park_shared_mutex *mutex)
    PARK_LOCKS_IF(true, mutex);
PARK_API PARK_MUST_CHECK park_status park_shared_mutex_lock_timed(park_shared_mutex *mutex,
                                                                  park_deadline deadline,
                                                                  park_flags flags)
    PARK_LOCKS_IF(false, mutex);
PARK_API void park_shared_mutex_unlock(park_shared_mutex *mutex) PARK_UNLOCKS(mutex);
PARK_API bool park_shared_mutex_is_locked(const park_shared_mutex *mutex);
PARK_END_DECLS
#endif
#ifndef PARK_DETAIL_GUARD_H
#define PARK_DETAIL_GUARD_H 
#define PARK_GUARD_DEFINE(type,kind,assertion,take,release) static inline type *park_guard_enter_ ##kind(type *lock) PARK_TRUSTED(assertion(lock)); static inline type *park_guard_enter_ ##kind(type *lock) { take(lock); return lock; } static inline PARK_NO_ANALYSIS void park_guard_leave_ ##kind(type *const *lock) { release(*lock); }
#define PARK_GUARD_OF(type,kind,lock) type *const PARK_GUARD_NAME(__COUNTER__) __attribute__((cleanup(park_guard_leave_ ##kind), unused)) = park_guard_enter_ ##kind(lock)
#define PARK_GUARD_SECTION(number,begin,...) park_critical_section PARK_GUARD_NAME(number) __attribute__((cleanup(park_critical_section_end))); park_critical_section_ ##begin(&PARK_GUARD_NAME(number), __VA_ARGS__)
#define PARK_GUARD_NAME(number) PARK_GUARD_PASTE(number)
#define PARK_GUARD_PASTE(number) park_guard_ ##number
PARK_GUARD_DEFINE(park_mutex, plain, assert_capability, park_mutex_lock, park_mutex_unlock)
PARK_GUARD_DEFINE(park_raw_mutex, raw, assert_capability, park_raw_mutex_lock,
                  park_raw_mutex_unlock)
PARK_GUARD_DEFINE(park_recursive_mutex, recursive, assert_capability, park_recursive_mutex_lock,
                  park_recursive_mutex_unlock)
PARK_GUARD_DEFINE(park_rwmutex, write, assert_capability, park_rwmutex_lock, park_rwmutex_unlock)
PARK_GUARD_DEFINE(park_rwmutex, read, assert_shared_capability, park_rwmutex_rlock,
                  park_rwmutex_runlock)
PARK_GUARD_DEFINE(park_seqlock, seqlock, assert_capability, park_seqlock_lock_write,
                  park_seqlock_unlock_write)
PARK_GUARD_DEFINE(park_shared_mutex, shared, assert_capability, park_shared_mutex_lock,
                  park_shared_mutex_unlock)
#endif
#ifndef PARK_GUARD_H
#define PARK_GUARD_H 
#define PARK_MUTEX_GUARD(mutex) PARK_GUARD_OF(park_mutex, plain, mutex)
#define PARK_RAW_MUTEX_GUARD(mutex) PARK_GUARD_OF(park_raw_mutex, raw, mutex)
#define PARK_RECURSIVE_MUTEX_GUARD(mutex) PARK_GUARD_OF(park_recursive_mutex, recursive, mutex)
#define PARK_RWMUTEX_GUARD(rw) PARK_GUARD_OF(park_rwmutex, write, rw)
#define PARK_SEQLOCK_WRITE_GUARD(lock) PARK_GUARD_OF(park_seqlock, seqlock, lock)
#define PARK_SHARED_MUTEX_GUARD(mutex) PARK_GUARD_OF(park_shared_mutex, shared, mutex)
#define PARK_RWMUTEX_READ_GUARD(rw) PARK_GUARD_OF(park_rwmutex, read, rw)
#define PARK_CRITICAL_SECTION_GUARD(mutex) PARK_GUARD_SECTION(__COUNTER__, begin, mutex)
#define PARK_CRITICAL_SECTION_GUARD2(a,b) PARK_GUARD_SECTION(__COUNTER__, begin2, a, b)
#endif
#ifndef PARK_LOT_H
#define PARK_LOT_H 
PARK_BEGIN_DECLS
PARK_API park_status park_wait(const void *address, const void *expected, size_t size, void *arg,
                               park_deadline deadline, park_flags flags);
PARK_API park_status park_wait_if(const void *address, bool (*should_park)(void *arg), void *arg,
                                  park_deadline deadline, park_flags flags);
typedef struct park_unparked {
    void *arg;
    bool found;
    bool more;
} park_unparked;
PARK_API bool park_unpark_one(const void *address,
                              void (*callback)(void *context, park_unparked unparked),
                              void *context);
PARK_API size_t park_unpark_all(const void *address);
PARK_API void park_after_fork(void);
PARK_END_DECLS
#endif
#ifndef PARK_ONCE_H
#define PARK_ONCE_H 
PARK_BEGIN_DECLS
typedef struct park_once {
    uint8_t state;
} park_once;
enum {
    PARK_ONCE_RUNNING = 1,
    PARK_ONCE_HAS_PARKED = 2,
    PARK_ONCE_DONE = 4
};
PARK_INLINE int park_once_call(park_once *once, int (*function)(void *arg), void *arg);
#ifdef PARK_DEFINE_INLINES
PARK_API int park_once_call_slow(park_once *once, int (*function)(void *arg), void *arg);
PARK_INLINE int park_once_call(park_once *once, int (*function)(void *arg), void *arg)
{
    if (PARK_UNLIKELY(PARK_LOAD(&once->state, PARK_ACQUIRE) != PARK_ONCE_DONE))
        return park_once_call_slow(once, function, arg);
    PARK_ANNOTATE(acquire, once);
    return 0;
}
#endif
PARK_END_DECLS
#endif
#ifndef PARK_STATS_H
#define PARK_STATS_H 
PARK_BEGIN_DECLS
typedef enum park_stat_id {
    PARK_STAT_PARKS = 0,
    PARK_STAT_WAKES = 1,
    PARK_STAT_HANDOFFS = 2,
    PARK_STAT_RESCUES = 3
} park_stat_id;
PARK_API uint64_t park_stat(park_stat_id id);
PARK_API const char *park_backend_name(void);
PARK_API const char *park_version(void);
PARK_END_DECLS
#endif
#ifndef PARK_PARK_H
#define PARK_PARK_H 
#endif
