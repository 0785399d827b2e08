/* Double-checked locking that publishes the table before it has filled it. */
#include "faulty.h"

enum {
    ENTRIES = 4
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int storage[ENTRIES];
static _Atomic(int *) squares;

static void fill(void)
{
    if (!repaired)
        squares = storage;
    for (int i = 0; i < ENTRIES; i++)
        storage[i] = i * i;
    squares = storage;
}

static void *look_up(void *unused)
{
    if (!squares) {
        pthread_mutex_lock(&lock);
        if (!squares)
            fill();
        pthread_mutex_unlock(&lock);
    }
    int *table = squares;
    assert(table[3] == 9);
    return unused;
}

static void run(void)
{
    TOGETHER(look_up, look_up, look_up);
}
