/* The first process, which a boot image describes. */
#ifndef CAPOS_TASK_FIRST_H
#define CAPOS_TASK_FIRST_H

#include <stdint.h>

/* Checks the image and starts the process, or ends the machine with the reason why not. */
void first_load(const void *image, uint64_t size);

/* Once all processes of a seeded schedule have ended: starts the next, or ends the machine. */
void first_start_again(void);

#endif
