/* A writer takes only the read lock, so a reader can see half of its move. */
#include "faulty.h"

static pthread_rwlock_t lock = PTHREAD_RWLOCK_INITIALIZER;
static atomic_int left = 10;
static atomic_int right;

static void *move(void *unused)
{
    for (int i = 0; i < 3; i++) {
        (repaired ? pthread_rwlock_wrlock : pthread_rwlock_rdlock)(&lock);
        left--;
        right++;
        pthread_rwlock_unlock(&lock);
    }
    return unused;
}

static void *audit(void *unused)
{
    pthread_rwlock_rdlock(&lock);
    assert(left + right == 10);
    pthread_rwlock_unlock(&lock);
    return unused;
}

static void run(void)
{
    TOGETHER(move, audit, audit);
}
