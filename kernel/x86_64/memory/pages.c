/* One bit for each page. Single pages come from the bottom and runs from the top, so that the
 * former do not break up the room for the latter. */
#include "pages.h"

#include "machine/bytes.h"
#include "machine/cpu.h"
#include "machine/report.h"
#include "task/scheduler.h"

enum {
    PAGES_PER_BREATH = 64,
    LEAST_HEAP = 8 << 20
};

static struct capos_token token;
static uint64_t *free_bits;
static uint64_t lowest_word; /* no word before it has a free page */
static uint64_t free_count;  /* atomic, and changed under the token */

static uint64_t frame_count;
static uint64_t total_count;
static uint32_t *links; /* each belongs to the stock that holds its page */

static void enter(void)
{
    capos_token_acquire(&this_cpu()->core, &token);
}

static void leave(void)
{
    capos_token_release(&this_cpu()->core, &token);
}

static bool is_free(uint64_t frame)
{
    return free_bits[frame / 64] >> (frame % 64) & 1;
}

static void mark(uint64_t frame, bool free)
{
    capos_token_assert_held(&this_cpu()->core, &token);
    if (frame >= frame_count || is_free(frame) == free)
        panic("a page was freed twice, or never allocated");
    free_bits[frame / 64] ^= UINT64_C(1) << (frame % 64);
    lowest_word = smaller(lowest_word, frame / 64);
    __atomic_store_n(&free_count, free ? free_count + 1 : free_count - 1, __ATOMIC_RELAXED);
}

/* Room beside the boot image that the boot page tables show, or 0. */
static uint64_t find_room(const struct machine *machine, uint64_t size)
{
    const struct range *image = &machine->image;
    for (const struct range *ram = machine->ram; ram < machine->ram + machine->ram_count; ram++) {
        uint64_t start = ram->start;
        if (image->start < start + size && start < image->end)
            start = pages_for(image->end) * PAGE;
        if (start + size <= smaller(ram->end, BOOT_MAP_END))
            return start;
    }
    return 0;
}

/* Any page that the range touches, unless it already is so. */
static void set_range(struct range range, bool free)
{
    uint64_t end = smaller(pages_for(range.end), frame_count);
    for (uint64_t frame = range.start / PAGE, step; frame < end; frame += step) {
        step = smaller(end - frame, 64 - frame % 64);
        uint64_t bits = UINT64_MAX >> (64 - step) << (frame % 64);
        free_bits[frame / 64] = free ? free_bits[frame / 64] | bits : free_bits[frame / 64] & ~bits;
    }
}

bool pages_init(const struct machine *machine)
{
    capos_token_init(&token, "pages", true);
    for (unsigned i = 0; i < machine->ram_count; i++)
        frame_count = larger(frame_count, machine->ram[i].end / PAGE);
    uint64_t words = frame_count / 64 + 1;
    uint64_t size = words * sizeof *free_bits + frame_count * sizeof *links;
    uint64_t start = find_room(machine, size + LEAST_HEAP);
    if (!start)
        return false;
    free_bits = memset(direct(start), 0, words * sizeof *free_bits);
    links = (uint32_t *)(free_bits + words);

    for (unsigned i = 0; i < machine->ram_count; i++)
        set_range(machine->ram[i], true);
    set_range(machine->image, false);
    set_range((struct range){start, start + size}, false);
    for (uint64_t i = 0; i < words; i++) {
        if (free_bits[i] == UINT64_MAX)
            total_count += 64;
        else
            for (uint64_t bits = free_bits[i]; bits; bits &= bits - 1)
                total_count++;
    }
    free_count = total_count;
    return true;
}

uint64_t pages_free_count(void)
{
    return __atomic_load_n(&free_count, __ATOMIC_RELAXED);
}

uint64_t pages_total_count(void)
{
    return total_count;
}

/* These two return a frame number, or 0. */
static uint64_t find_page(void)
{
    if (free_count == 0)
        return 0;
    while (!free_bits[lowest_word])
        lowest_word++;
    return lowest_word * 64 + (uint64_t)__builtin_ctzll(free_bits[lowest_word]);
}

static uint64_t find_run(uint64_t count)
{
    uint64_t length = 0;
    for (uint64_t frame = frame_count; frame-- > 0;) {
        length = is_free(frame) ? length + 1 : 0;
        if (length == count)
            return frame;
        if (!free_bits[frame / 64])
            frame -= frame % 64;
    }
    return 0;
}

void *pages_allocate(size_t size)
{
    uint64_t count = pages_for(size);
    enter();
    uint64_t first = count == 1 ? find_page() : find_run(count);
    for (uint64_t i = 0; first && i < count; i++)
        mark(first + i, false);
    leave();
    if (!first)
        return NULL;
    for (uint64_t i = 0; i < count; i++)
        clear_page(direct((first + i) * PAGE));
    return direct(first * PAGE);
}

void pages_free(void *start, size_t size)
{
    enter();
    for (uint64_t i = 0; i < pages_for(size); i++)
        mark(physical_of(start) / PAGE + i, true);
    leave();
}

void *capos_port_allocate(size_t size)
{
    return pages_allocate(size);
}

void capos_port_free(void *block, size_t size)
{
    pages_free(block, size);
}

static bool fill(struct stock *stock, uint64_t count, bool gently)
{
    while (stock->count < count) {
        /* A request that cannot be met must not take the last page from others while it tries. */
        void *page = count - stock->count <= pages_free_count() ? pages_allocate(PAGE) : NULL;
        if (!page) {
            stock_release(stock);
            return false;
        }
        stock_put(stock, physical_of(page));
        if (gently && stock->count % PAGES_PER_BREATH == 0)
            scheduler_breathe();
    }
    return true;
}

bool stock_fill(struct stock *stock, uint64_t count)
{
    return fill(stock, count, false);
}

bool stock_fill_gently(struct stock *stock, uint64_t count)
{
    return fill(stock, count, true);
}

uint64_t stock_take(struct stock *stock)
{
    if (stock->count-- == 0)
        panic("an operation needs more pages than it took");
    uint32_t frame = stock->first;
    stock->first = links[frame];
    return frame * PAGE;
}

void stock_put(struct stock *stock, uint64_t page)
{
    links[page / PAGE] = stock->first;
    stock->first = (uint32_t)(page / PAGE);
    stock->count++;
}

void stock_release(struct stock *stock)
{
    enter();
    while (stock->count)
        mark(stock_take(stock) / PAGE, true);
    leave();
}
