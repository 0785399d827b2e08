/* The cases of an application that is built with ThreadSanitizer. Each runs in its own process. */
#ifndef TSAN_CASES_H
#define TSAN_CASES_H

#include <park/park.h>
#include <pthread.h>

enum {
    WATCHDOG_SECONDS = 20
};

/* What the sanitizer must report. */
#define NOTHING "nothing"
#define RACE "data race"
#define INVERSION "lock-order-inversion"
#define USE_AFTER_FREE "heap-use-after-free"

/* Room for a lock of any kind. All zero is unlocked. */
typedef union any_lock {
    park_mutex mutex;
    park_raw_mutex raw;
    park_recursive_mutex recursive;
    park_rwmutex rw;
    park_seqlock seq;
} any_lock;

enum trait {
    EXCLUSIVE = 1,
    SHARED = 2,
    ORDERED = 4,    /* waits without giving up, so the order of such calls matters */
    GIVES_UP = 8,   /* a try or timed call */
    ANY_THREAD = 16 /* another thread may unlock it */
};

/* One way to take and release a lock. */
struct kind {
    const char *name;
    void (*lock)(any_lock *);
    void (*unlock)(any_lock *);
    unsigned traits;
};

struct test_case {
    const char *name;
    void (*run)(void);
    const char *report;
    unsigned traits; /* if not 0, the case runs once for each kind that has them all */
};

/* clang-format off */
#define CASE(function, report, traits) {#function, function, report, traits}
/* clang-format on */

/* Each ends with a null name. */
extern const struct kind kinds[];
extern const struct test_case lock_cases[], order_cases[], wait_cases[], combined_cases[];

/* The kind that this process runs with. */
extern const struct kind *kind;

#define CHECK(condition) ((condition) ? (void)0 : fail(__FILE__, __LINE__, #condition))
__attribute__((noreturn)) void fail(const char *file, int line, const char *condition);

/* Plain data, and a read and a write of it that no optimiser removes. */
extern long data;
long peek(const long *place);
void bump(long *place);

/* These fix the schedule in ways that the sanitizer cannot see, so the only order between two
 * threads is what libpark tells it. */
void pass_turn(void);
void await_turn(unsigned passes);
void await_parks(unsigned parks);

pthread_t start(void (*function)(void));
void join(pthread_t thread);

/* Runs `mine` on this thread and `other` on a new one, and joins it. */
void run_pair(void (*mine)(void), void (*other)(void));

/* One thread writes `data` and sends, and another receives and writes it. The receiver comes late,
 * or else the sender waits until it has joined so many queues. */
void pass_message(void (*send)(void), void (*receive)(void), unsigned parks);

#define MESSAGE(name, parks, send, receive)                 \
    static void name##_send(void)                           \
    {                                                       \
        (void)(send);                                       \
    }                                                       \
    static void name##_receive(void)                        \
    {                                                       \
        (void)(receive);                                    \
    }                                                       \
    static void name(void)                                  \
    {                                                       \
        pass_message(name##_send, name##_receive, (parks)); \
    }

#endif
