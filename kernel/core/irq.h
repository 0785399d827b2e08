/* Interrupts that are delivered to processes. */
#ifndef CAPOS_CORE_IRQ_H
#define CAPOS_CORE_IRQ_H

enum {
    CAPOS_IRQ_LINES = 128,
    CAPOS_IRQ_OVERRUNS = 16 /* interrupts that pass a handler by, before another driver yields */
};

/* The port calls this when a line fires, with no lock held, and before it acknowledges the
 * interrupt controller. A level-triggered line is masked when it returns. */
void capos_irq_dispatch(unsigned number);

#endif
