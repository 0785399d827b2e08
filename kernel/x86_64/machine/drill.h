/* The drills of capos/boot.h, which show that the kernel's protection of itself is on. */
#ifndef CAPOS_MACHINE_DRILL_H
#define CAPOS_MACHINE_DRILL_H

#include "task/process.h"

/* Returns only if the machine let it get away with the offence. */
void drill_run(enum cap_boot_drill drill, struct process *process);

#endif
