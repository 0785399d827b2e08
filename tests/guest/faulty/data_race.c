/* An increment with no lock, which is one instruction in an ordinary build. */
#include "faulty.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int hits;

static void *hit(void *unused)
{
    if (repaired)
        pthread_mutex_lock(&lock);
    hits++;
    if (repaired)
        pthread_mutex_unlock(&lock);
    return unused;
}

static void run(void)
{
    TOGETHER(hit, hit, hit);
    assert(hits == 3);
}
