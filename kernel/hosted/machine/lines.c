/* An interrupt controller whose devices are the test. */
#include "parts.h"

#include "core/irq.h"

enum {
    UNMASKED = 1,
    LEVEL = 2,
    RAISED = 4
};

static unsigned lines[CAPOS_IRQ_LINES];

/* The core unmasks under the line's lock, which a handler needs. */
static __thread bool unmasked_a_raised_line;

static unsigned *line_at(unsigned line)
{
    if (line >= CAPOS_IRQ_LINES)
        capos_port_panic("there is no such interrupt line");
    return &lines[line];
}

static void set(unsigned line, unsigned bit, bool value)
{
    if (value)
        __atomic_fetch_or(line_at(line), bit, __ATOMIC_SEQ_CST);
    else
        __atomic_fetch_and(line_at(line), ~bit, __ATOMIC_SEQ_CST);
}

static unsigned state_of(unsigned line)
{
    return __atomic_load_n(line_at(line), __ATOMIC_SEQ_CST);
}

/* Whoever raises or unmasks a line looks at it afterwards, so one of the two sees both bits. */
static void fire(unsigned line)
{
    for (unsigned state = state_of(line); (state & UNMASKED) && (state & RAISED);
         state = state_of(line)) {
        if ((state & LEVEL) ||
            __atomic_compare_exchange_n(&lines[line], &state, state & ~(unsigned)RAISED, false,
                                        __ATOMIC_SEQ_CST, __ATOMIC_RELAXED))
            capos_irq_dispatch(line);
    }
}

bool capos_port_irq_configure(unsigned line, bool level_triggered)
{
    set(line, LEVEL, level_triggered);
    return line != CAPOS_HOSTED_REFUSED_LINE;
}

void capos_port_irq_mask(unsigned line, bool masked)
{
    set(line, UNMASKED, !masked);
    unmasked_a_raised_line |= !masked && (state_of(line) & RAISED);
}

void capos_hosted_irq_deliver(void)
{
    while (unmasked_a_raised_line) {
        unmasked_a_raised_line = false;
        for (unsigned line = 0; line < CAPOS_IRQ_LINES; line++)
            fire(line);
    }
}

void capos_hosted_irq_raise(unsigned line)
{
    set(line, RAISED, true);
    fire(line);
}

void capos_hosted_irq_lower(unsigned line)
{
    set(line, RAISED, false);
}

bool capos_hosted_irq_is_masked(unsigned line)
{
    return !(state_of(line) & UNMASKED);
}
