#include "atomics.h"

#include "../model_atomic.h"
#include "../scenario.h"
#include "memory.h"
#include "relacy.h"
#include "report.h"
#include "search.h"
#include "sites.h"
#include "threads.h"

#include <inttypes.h>
#include <string.h>

/* The word in real memory always holds the newest value, which is what a plain read must get. */
struct atomic {
    unsigned number;
    void *word;
    size_t size;
    unsigned newest;
    uint64_t values[RELACY_HISTORY];
    uint64_t writers[RELACY_HISTORY]; /* the writer's history, which names the store */
};

static struct atomic atomics[RELACY_ATOMICS];
static unsigned last_number;

void atomics_reset(void)
{
    last_number = 0;
}

static uint64_t peek(const void *word, size_t size)
{
    switch (size) {
    case sizeof(uint8_t):
        return *(const uint8_t *)word;
    case sizeof(uint16_t):
        return *(const uint16_t *)word;
    case sizeof(uint32_t):
        return *(const uint32_t *)word;
    default:
        return *(const uint64_t *)word;
    }
}

static void poke(void *word, size_t size, uint64_t value)
{
    switch (size) {
    case sizeof(uint8_t):
        *(uint8_t *)word = (uint8_t)value;
        break;
    case sizeof(uint16_t):
        *(uint16_t *)word = (uint16_t)value;
        break;
    case sizeof(uint32_t):
        *(uint32_t *)word = (uint32_t)value;
        break;
    default:
        *(uint64_t *)word = value;
    }
}

/* A plain write starts a new atomic: unless it races, no thread can see past it. The comparison
 * of values notices one that the compiler left to memset. */
static struct atomic *find(const void *word, size_t size)
{
    uint16_t *number = memory_atomic_number(word, size);
    struct atomic *atomic = &atomics[*number];
    if (*number != 0 && atomic->size != size)
        report_fatal("the atomic at %p is used with two sizes", word);
    if (*number != 0 && atomic->values[atomic->newest] == peek(word, size))
        return atomic;

    if (++last_number == RELACY_ATOMICS)
        report_failure("livelock: the execution makes ever more atomics");
    *number = (uint16_t)last_number;
    atomic = &atomics[last_number];
    *atomic =
        (struct atomic){last_number, (void *)word, size, relacy_create(last_number), {0}, {0}};
    atomic->values[atomic->newest] = peek(word, size);
    return atomic;
}

static uint64_t finish_read(const struct atomic *atomic, unsigned slot, const void *code)
{
    threads_record(atomic->writers[slot]);
    memory_access(atomic->word, atomic->size, ACCESS_ATOMIC | ACCESS_READ, code);
    return atomic->values[slot];
}

static void finish_write(struct atomic *atomic, unsigned slot, uint64_t value, const void *code)
{
    memory_access(atomic->word, atomic->size, ACCESS_ATOMIC | ACCESS_WRITE, code);
    poke(atomic->word, atomic->size, value);
    atomic->writers[slot] = threads_record(atomic->writers[atomic->newest]);
    atomic->values[slot] = peek(atomic->word, atomic->size);
    atomic->newest = slot;
}

uint64_t atomics_load_newest(const void *word, size_t size, const void *code)
{
    const struct atomic *atomic = find(word, size);
    return finish_read(atomic, relacy_load_newest(atomic->number), code);
}

static uint64_t apply(enum model_operation operation, uint64_t value, uint64_t operand)
{
    switch (operation) {
    case MODEL_FETCH_ADD:
        return value + operand;
    case MODEL_FETCH_SUB:
        return value - operand;
    case MODEL_FETCH_OR:
        return value | operand;
    case MODEL_FETCH_AND:
        return value & operand;
    default:
        return operand;
    }
}

/* Other threads may run between the load and the store, and the store overwrites their writes. */
static void finish_split_decrement(struct atomic *atomic, int order, uint64_t loaded,
                                   const void *code)
{
    TRACE("split_decrement loads %#" PRIx64, loaded);
    threads_step();
    if (atomic->values[atomic->newest] != loaded) {
        TRACE("split_decrement erases %#" PRIx64, atomic->values[atomic->newest]);
        model_permit_rescue();
    }
    finish_write(atomic, relacy_store(atomic->number, order), loaded - 1, code);
}

uint64_t model_atomic(struct model_site *site, const void *word, size_t size, uint64_t operand,
                      uint64_t expected)
{
    const void *code = __builtin_return_address(0);
    int order = site->mutated_order;
    site->reached = true;
    threads_step();
    struct atomic *atomic = find(word, size);
    uint64_t before = atomic->values[atomic->newest];

    if (site->operation == MODEL_LOAD) {
        before = finish_read(atomic, relacy_load(atomic->number, order), code);
    } else if (site->operation == MODEL_STORE) {
        finish_write(atomic, relacy_store(atomic->number, order), operand, code);
    } else if (site->operation == MODEL_SPLIT_DECREMENT) {
        before = finish_read(atomic, relacy_load(atomic->number, __ATOMIC_RELAXED), code);
        finish_split_decrement(atomic, order, before, code);
    } else if (site->operation == MODEL_CAS && before != expected) {
        finish_read(atomic, relacy_load_newest(atomic->number), code);
    } else {
        uint64_t after = apply(site->operation, before, operand);
        finish_write(atomic, relacy_modify(atomic->number, order), after, code);
    }
    TRACE("%s %s %p: saw %#" PRIx64 ", now %#" PRIx64 " (%s:%d)",
          sites_operation_name(site->operation), sites_order_name(order), word, before,
          atomic->values[atomic->newest], site->function, site->line);
    return before;
}

void model_fence(struct model_site *site)
{
    site->reached = true;
    if (site->mutated_order == __ATOMIC_SEQ_CST) {
        threads_step();
        /* These fences synchronize in the order in which they run, like writes to one word. */
        static uint8_t all_fences;
        struct atomic *atomic = find(&all_fences, sizeof all_fences);
        finish_write(atomic, relacy_store(atomic->number, __ATOMIC_RELAXED), 0, NULL);
    }
    relacy_fence(site->mutated_order);
    TRACE("fence %s (%s:%d)", sites_order_name(site->mutated_order), site->function, site->line);
}
