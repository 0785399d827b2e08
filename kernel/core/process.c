#include "process.h"

#include "thread.h"

void capos_process_init(struct capos_process *process, const struct capos_process_setup *setup)
{
    if (setup->thread_limit > CAPOS_MAX_THREADS)
        capos_port_panic("a process's thread limit is too large");
    *process = (struct capos_process){
        .priority_ceiling = setup->priority_ceiling,
        .space_token = capos_token_for(&process->space_token),
        .thread_limit = setup->thread_limit,
        .threads = setup->threads,
    };
    capos_ring_init(&process->ring, setup->ring, setup->sq_entries, setup->cq_entries);
    capos_captable_init(&process->caps, setup->caps, setup->cap_limit);
}

bool capos_process_kill(struct capos_process *process)
{
    capos_lock(&process->lock);
    bool first = !process->ending;
    process->ending = true;
    for (uint32_t i = 0; first && i < process->thread_limit; i++) {
        if (process->threads[i].thread)
            capos_thread_kill(process->threads[i].thread);
    }
    capos_unlock(&process->lock);
    return first;
}

void capos_process_destroy(struct capos_cpu *cpu, struct capos_process *process)
{
    capos_cap_release_all(cpu, &process->caps);

    capos_lock(&process->ring.lock);
    bool settled = process->ring.promised == 0;
    capos_unlock(&process->ring.lock);
    if (!settled || process->thread_count != 0)
        capos_port_panic("a process is destroyed while it is in use");
}

static bool is_user_range(uint64_t address, size_t size)
{
    return address < CAP_USER_END && size <= CAP_USER_END - address;
}

int capos_copy_in(struct capos_thread *self, void *to, uint64_t from, size_t size)
{
    if (!is_user_range(from, size))
        return CAP_ERR_BAD_ADDRESS;
    capos_token_acquire(self->cpu, self->process->space_token);
    bool copied = capos_port_copy_in(self, to, from, size);
    capos_token_release(self->cpu, self->process->space_token);
    return copied ? 0 : CAP_ERR_BAD_ADDRESS;
}

int capos_copy_out(struct capos_thread *self, uint64_t to, const void *from, size_t size)
{
    if (!is_user_range(to, size))
        return CAP_ERR_BAD_ADDRESS;
    capos_token_acquire(self->cpu, self->process->space_token);
    bool copied = capos_port_copy_out(self, to, from, size);
    capos_token_release(self->cpu, self->process->space_token);
    return copied ? 0 : CAP_ERR_BAD_ADDRESS;
}
