/* The heap. A small block is one of a size class, and once freed serves that class again. A large
 * one is a mapping of its own, which free gives back to the kernel. */
#include "heap.h"

#include "runtime/lock.h"
#include "runtime/process.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

enum {
    ALIGNMENT = 16,
    /* Sizes include the header. They step by 16 up to 64, and then four times for each doubling. */
    LINEAR_BITS = 6,
    SMALL_BITS = 15,
    SMALL_MAX = 1 << SMALL_BITS,
    CLASSES = 4 * (SMALL_BITS - LINEAR_BITS + 1),
    ARENA_BYTES = 8 * SMALL_MAX
};

/* Just before what the caller gets. */
struct header {
    size_t size;     /* of the whole block */
    uint32_t offset; /* from the block's start to the caller's memory */
    uint32_t state;
};

enum state {
    IN_USE = 0x75736564,
    FREED = 0x66726565
};

struct free_block {
    struct header header;
    struct free_block *next;
};

static struct {
    struct runtime_lock lock;
    struct free_block *free[CLASSES];
    char *arena;
    size_t arena_left;
} heap;

static const size_t size_limit = CAP_USER_END;
static const size_t alignment_limit = (size_t)1 << 30;

/* Rounds `size` up to that of its class. */
static struct free_block **list_for(size_t *size)
{
    int bits = *size <= 1 << LINEAR_BITS ? LINEAR_BITS : 63 - __builtin_clzl(*size - 1);
    size_t step = (size_t)1 << (bits - 2);
    *size = round_up(*size, step);
    return &heap.free[4 * (size_t)(bits - LINEAR_BITS) + *size / step - 1];
}

static char *map(size_t size)
{
    int64_t address = cap_map(NULL, size, CAP_PROT_READ | CAP_PROT_WRITE, CAP_NONE, 0);
    return address < 0 ? NULL : (char *)address;
}

static char *carve(size_t size)
{
    if (heap.arena_left < size) {
        char *arena = map(ARENA_BYTES);
        if (!arena)
            return NULL;
        heap.arena = arena;
        heap.arena_left = ARENA_BYTES;
    }
    heap.arena_left -= size;
    return heap.arena + heap.arena_left;
}

static char *take_block(size_t *size)
{
    if (*size > SMALL_MAX) {
        *size = round_up(*size, CAP_PAGE_SIZE);
        return map(*size);
    }
    struct free_block **list = list_for(size);
    runtime_lock(&heap.lock);
    struct free_block *reused = *list;
    if (reused)
        *list = reused->next;
    char *block = reused ? (char *)reused : carve(*size);
    runtime_unlock(&heap.lock);
    return block;
}

static void *allocate(size_t alignment, size_t size)
{
    /* A free block keeps its link where the caller's first bytes were. */
    size_t total = alignment + (size == 0 ? 1 : size);
    char *block = size < size_limit && alignment <= alignment_limit ? take_block(&total) : NULL;
    if (!block) {
        errno = ENOMEM;
        return NULL;
    }
    char *memory = (char *)round_up((uintptr_t)block + sizeof(struct header), alignment);
    ((struct header *)memory)[-1] = (struct header){total, (uint32_t)(memory - block), IN_USE};
    return memory;
}

static struct header *header_of(void *memory, const char *function)
{
    struct header *header = (struct header *)memory - 1;
    if ((uintptr_t)memory % ALIGNMENT != 0 || (header->state != IN_USE && header->state != FREED))
        capos_fail(function, "the pointer is not from malloc, or the heap is damaged");
    if (header->state == FREED)
        capos_fail(function, "the memory is already free");
    return header;
}

size_t capos_heap_room(void *memory, const char *function)
{
    const struct header *header = header_of(memory, function);
    return header->size - header->offset;
}

void *malloc(size_t size)
{
    return allocate(ALIGNMENT, size);
}

void free(void *memory)
{
    if (!memory)
        return;
    struct header *header = header_of(memory, "free");
    header->state = FREED;
    size_t size = header->size;
    struct free_block *block = (struct free_block *)((char *)memory - header->offset);
    if (size > SMALL_MAX) {
        cap_unmap(block, size);
        return;
    }
    struct free_block **list = list_for(&size);
    runtime_lock(&heap.lock);
    block->next = *list;
    *list = block;
    runtime_unlock(&heap.lock);
}

void *calloc(size_t count, size_t size)
{
    size_t total;
    if (__builtin_mul_overflow(count, size, &total))
        total = SIZE_MAX;
    void *memory = allocate(ALIGNMENT, total);
    /* A large block is fresh from the kernel. */
    return memory && total <= SMALL_MAX ? memset(memory, 0, total) : memory;
}

void *realloc(void *memory, size_t size)
{
    if (!memory)
        return malloc(size);
    const struct header *header = header_of(memory, "realloc");
    size_t room = header->size - header->offset;
    if (size <= room && (size >= room / 2 || header->size <= SMALL_MAX))
        return memory;

    /* Room to spare keeps growth by small steps from copying each time. */
    size_t ample = room + room / 4;
    void *moved = size > room && size < ample ? malloc(ample) : NULL;
    if (!moved)
        moved = malloc(size);
    if (!moved)
        return size <= room ? memory : NULL;
    memcpy(moved, memory, size < room ? size : room);
    free(memory);
    return moved;
}

static bool is_power_of_two(size_t value)
{
    return value != 0 && (value & (value - 1)) == 0;
}

void *aligned_alloc(size_t alignment, size_t size)
{
    if (is_power_of_two(alignment))
        return allocate(alignment < ALIGNMENT ? ALIGNMENT : alignment, size);
    errno = EINVAL;
    return NULL;
}

int posix_memalign(void **memory, size_t alignment, size_t size)
{
    if (alignment < sizeof(void *) || !is_power_of_two(alignment))
        return EINVAL;
    void *made = aligned_alloc(alignment, size);
    if (!made)
        return ENOMEM;
    *memory = made;
    return 0;
}
