/* What a Process capability names. It and its process can each outlive the other. */
#ifndef CAPOS_TASK_HANDLE_H
#define CAPOS_TASK_HANDLE_H

#include "process.h"

#include "core/method.h"

/* For a process that has not started. The caller gets the one reference, or null. */
struct capos_object *handle_create(struct process *process);

/* Frees the last `size` bytes of a process, which are its record, and ends the waits for it. */
void handle_bury(struct process *process, size_t size);

int64_t handle_wait(struct capos_request *request);
int64_t handle_kill(struct capos_request *request);

#endif
