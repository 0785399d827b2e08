/* What the files behind machine.h share. */
#ifndef CAPOS_HOSTED_MACHINE_PARTS_H
#define CAPOS_HOSTED_MACHINE_PARTS_H

#include "hosted/machine.h"

struct capos_hosted_process {
    struct capos_process core;
    bool host_addresses;
    struct capos_region *regions; /* guarded by the address space's token */
};

static inline struct capos_hosted_process *capos_hosted_process_of(struct capos_process *process)
{
    return CAPOS_CONTAINER(process, struct capos_hosted_process, core);
}

/* For a process with no thread. */
void capos_hosted_unmap_all(struct capos_process *process);

#endif
