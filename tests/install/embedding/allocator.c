/* A preloaded allocator behind one lock of libpark, which is recursive if RECURSIVE is defined. */
#include <park/park.h>

#include <time.h>
#include <unistd.h>

void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void *__libc_realloc(void *block, size_t size);
void __libc_free(void *block);

#ifdef RECURSIVE
static park_recursive_mutex lock;
#define LOCK park_recursive_mutex_lock
#define UNLOCK park_recursive_mutex_unlock
#else
static park_mutex lock;
#define LOCK park_mutex_lock
#define UNLOCK park_mutex_unlock
#endif

static unsigned calls;

/* Now and then the holder sleeps, so that the others take every slow path. */
static void *leave(void *block)
{
    if (++calls % 16 == 0)
        nanosleep(&(struct timespec){0, calls % 512 == 0 ? 1500000 : 20000}, NULL);
    UNLOCK(&lock);
    return block;
}

void *malloc(size_t size)
{
    LOCK(&lock);
    return leave(__libc_malloc(size));
}

void *calloc(size_t count, size_t size)
{
    LOCK(&lock);
    return leave(__libc_calloc(count, size));
}

void *realloc(void *block, size_t size)
{
    LOCK(&lock);
    return leave(__libc_realloc(block, size));
}

void free(void *block)
{
    LOCK(&lock);
    __libc_free(block);
    leave(NULL);
}

__attribute__((destructor)) static void say_if_used(void)
{
    if (calls != 0 && write(STDOUT_FILENO, "used\n", 5) != 5)
        _exit(1);
}
