/* An allocator behind a recursive mutex, and a clock that allocates, as faketime's may. */
#include <park/park.h>

#include <stdlib.h>
#include <time.h>

void *__libc_malloc(size_t size);

static park_recursive_mutex lock;

void *malloc(size_t size)
{
    park_recursive_mutex_lock(&lock);
    void *block = __libc_malloc(size);
    park_recursive_mutex_unlock(&lock);
    return block;
}

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name) */
int clock_gettime(clockid_t clock, struct timespec *now)
{
    void *volatile block = malloc(1);
    free(block);
    *now = (struct timespec){.tv_sec = clock};
    return 0;
}

int main(void)
{
    return park_now() < 0;
}
