/* What each instruction costs. The code under test calls the model checker's hooks for its atomic
 * operations and plain accesses, and the simulator defines them in the checker's place. */
#include "../../tests/model/checker/memory.h"
#include "machine.h"
#include "sim_atomic.h"

/* How late a spinning thread may notice that its time slice is over. */
#define SPIN_STEP_NS 100000.0

static uint64_t read_word(const void *word, size_t size)
{
    switch (size) {
    case 1:
        return *(const uint8_t *)word;
    case 2:
        return *(const uint16_t *)word;
    case 4:
        return *(const uint32_t *)word;
    default:
        return *(const uint64_t *)word;
    }
}

static void write_word(void *word, size_t size, uint64_t value)
{
    if (size == 1)
        *(uint8_t *)word = (uint8_t)value;
    else if (size == 2)
        *(uint16_t *)word = (uint16_t)value;
    else if (size == 4)
        *(uint32_t *)word = (uint32_t)value;
    else
        *(uint64_t *)word = value;
}

static uint64_t result_of(enum model_operation operation, uint64_t old, uint64_t operand,
                          uint64_t expected)
{
    switch (operation) {
    case MODEL_STORE:
    case MODEL_SWAP:
        return operand;
    case MODEL_FETCH_ADD:
        return old + operand;
    case MODEL_FETCH_SUB:
        return old - operand;
    case MODEL_FETCH_OR:
        return old | operand;
    case MODEL_FETCH_AND:
        return old & operand;
    case MODEL_CAS:
        return old == expected ? operand : old;
    case MODEL_SPLIT_DECREMENT:
        return old - 1;
    default:
        sim_fail("an atomic operation of unknown kind %d", operation);
    }
}

/* As on x86, a CAS that fails takes the line too. */
uint64_t model_atomic(struct model_site *site, const void *word, size_t size, uint64_t operand,
                      uint64_t expected)
{
    if (site->operation == MODEL_LOAD) {
        cache_load(word);
        return read_word(word, size);
    }
    if (site->operation == MODEL_STORE && site->order != __ATOMIC_SEQ_CST)
        cache_release(word);
    else
        cache_store(word, site->operation != MODEL_SPLIT_DECREMENT);
    uint64_t old = read_word(word, size);
    write_word((void *)word, size, result_of(site->operation, old, operand, expected));
    return old;
}

void model_fence(struct model_site *site)
{
    if (site->order == __ATOMIC_SEQ_CST)
        self->now = (self->now > self->stores_done ? self->now : self->stores_done) + sim.atomic;
}

void *model_thread_local(const void *variable, size_t size)
{
    return fiber_local(variable, size);
}

void memory_access(const void *address, size_t size, unsigned kind, const void *code)
{
    (void)code;
    uintptr_t first = (uintptr_t)address / SIM_LINE * SIM_LINE;
    for (uintptr_t line = first; self && line < (uintptr_t)address + size; line += SIM_LINE)
        sim_touch((const void *)line, kind == ACCESS_WRITE);
}

void memory_enter_frame(const void *bottom)
{
    (void)bottom;
    if (self)
        self->now += sim.hit;
}

void memory_leave_frame(const void *code)
{
    (void)code;
}

unsigned sim_self(void)
{
    return self->index;
}

double sim_now(void)
{
    return self->now;
}

void sim_work(double ns)
{
    if (ns != 0)
        self->now += ns * (0.75 + sim_random() / 2);
}

void sim_pause(void)
{
    self->now += sim.pause;
}

bool sim_spin_while(const uint32_t *word, uint32_t value, double deadline)
{
    for (cache_load(word); *word == value; cache_load(word)) {
        double next = self->now + SPIN_STEP_NS;
        if (self->now >= deadline)
            return false;
        cache_await_write(word, next < deadline ? next : deadline);
    }
    return true;
}
