/* Kernel memory, counted, and short whenever a test says so. */
#define _GNU_SOURCE

#include "parts.h"

#include "core/memory.h"

#include <stdlib.h>
#include <string.h>

enum {
    LARGEST_OBJECT = 64 << 20
};

static int successes_left = -1;
static size_t allocations;

static bool may_succeed(void)
{
    int left = __atomic_load_n(&successes_left, __ATOMIC_RELAXED);
    while (left > 0) {
        if (__atomic_compare_exchange_n(&successes_left, &left, left - 1, false, __ATOMIC_RELAXED,
                                        __ATOMIC_RELAXED))
            return true;
    }
    return left < 0;
}

static void *allocate(size_t size, size_t alignment)
{
    void *block;
    if (!may_succeed() || posix_memalign(&block, alignment, size) != 0)
        return NULL;
    __atomic_fetch_add(&allocations, 1, __ATOMIC_RELAXED);
    return memset(block, 0, size);
}

static void release(void *block)
{
    __atomic_fetch_sub(&allocations, 1, __ATOMIC_RELAXED);
    free(block);
}

void *capos_port_allocate(size_t size)
{
    if (size > CAP_PAGE_SIZE)
        capos_port_panic("the core allocates more than a page");
    return allocate(size, 64);
}

void capos_port_free(void *block, size_t size)
{
    (void)size;
    release(block);
}

bool capos_port_pages_create(struct capos_memory *memory)
{
    memory->pages =
        memory->size <= LARGEST_OBJECT ? allocate((size_t)memory->size, CAP_PAGE_SIZE) : NULL;
    return memory->pages != NULL;
}

void capos_port_pages_destroy(struct capos_memory *memory)
{
    release(memory->pages);
}

void capos_hosted_fail_allocations(int successes)
{
    __atomic_store_n(&successes_left, successes, __ATOMIC_RELAXED);
}

size_t capos_hosted_allocations(void)
{
    return __atomic_load_n(&allocations, __ATOMIC_RELAXED);
}
