/* How one process starts another. */
#ifndef CAPOS_TASK_SPAWN_H
#define CAPOS_TASK_SPAWN_H

#include "thread.h"

/* CAP_PROCESS_SPAWN. If it fails, nothing is left of the child. */
int64_t spawn_child(struct capos_thread *self, const struct cap_process_spawn *request);

#endif
