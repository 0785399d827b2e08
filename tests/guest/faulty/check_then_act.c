/* The check and the withdrawal are each under the lock, but not under it together. */
#include "faulty.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int balance = 100;

static void *withdraw(void *unused)
{
    pthread_mutex_lock(&lock);
    bool covered = balance >= 70;
    if (!repaired) {
        pthread_mutex_unlock(&lock);
        pthread_mutex_lock(&lock);
    }
    if (covered)
        balance -= 70;
    pthread_mutex_unlock(&lock);
    return unused;
}

static void run(void)
{
    TOGETHER(withdraw, withdraw);
    assert(balance == 30);
}
