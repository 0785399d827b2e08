/* Makes and ends processes, and gives them capabilities. */
#include "parts.h"

#include "core/method.h"

#include <stdlib.h>

enum {
    DEFAULT_CAPS = 64,
    DEFAULT_THREADS = 16,
    LARGEST_QUEUE = 1 << 16
};

static uint32_t or_default(uint32_t value, uint32_t fallback)
{
    return value ? value : fallback;
}

static bool is_queue_size(uint32_t entries)
{
    return entries <= LARGEST_QUEUE && (entries & (entries - 1)) == 0;
}

struct capos_process *capos_hosted_create(const struct capos_hosted_setup *setup)
{
    if (!is_queue_size(setup->sq_entries) || !is_queue_size(setup->cq_entries) ||
        setup->cap_limit > CAPOS_MAX_CAPS || setup->thread_limit > CAPOS_MAX_THREADS ||
        setup->priority_ceiling > CAP_PRIORITY_HIGHEST)
        return NULL;
    struct capos_process_setup full = {
        .sq_entries = or_default(setup->sq_entries, CAP_DEFAULT_SQ_ENTRIES),
        .cap_limit = or_default(setup->cap_limit, DEFAULT_CAPS),
        .thread_limit = or_default(setup->thread_limit, DEFAULT_THREADS),
        .priority_ceiling = or_default(setup->priority_ceiling, CAP_PRIORITY_HIGHEST),
    };
    full.cq_entries =
        or_default(setup->cq_entries, capos_ring_cq_entries(full.thread_limit, full.sq_entries));

    /* Each has a block of its exact size, so that AddressSanitizer sees any overrun. */
    full.ring = calloc(1, CAP_RING_BYTES(full.sq_entries, full.cq_entries));
    full.caps = calloc(full.cap_limit, sizeof *full.caps);
    full.threads = calloc(full.thread_limit, sizeof *full.threads);
    struct capos_hosted_process *process = calloc(1, sizeof *process);
    if (!full.ring || !full.caps || !full.threads || !process) {
        free(full.ring);
        free(full.caps);
        free(full.threads);
        free(process);
        return NULL;
    }
    capos_process_init(&process->core, &full);
    process->host_addresses = setup->host_addresses;
    return &process->core;
}

void capos_hosted_destroy(struct capos_process *process)
{
    struct capos_cpu cpu = {0};
    capos_process_destroy(&cpu, process);
    capos_hosted_unmap_all(process);
    free(process->ring.shared);
    free(process->caps.slots);
    free(process->threads);
    free(capos_hosted_process_of(process));
}

int64_t capos_hosted_grant(struct capos_process *process, enum cap_type authority)
{
    struct capos_cpu cpu = {0};
    if (authority < CAP_TYPE_PARK_SPACE || authority > CAP_TYPE_SYSTEM_INFO)
        return CAP_ERR_WRONG_TYPE;
    return capos_cap_create(&cpu, &process->caps, authority, NULL);
}

int64_t capos_hosted_copy(struct capos_process *from, uint64_t id, struct capos_process *to,
                          const struct cap_derive *derive)
{
    struct capos_cpu cpu = {0};
    struct capos_cap cap;
    unsigned type;
    int error = capos_cap_resolve(&cpu, &from->caps, id, CAPOS_ANY_TYPE, 0, &cap);
    if (error)
        return error;
    capos_object_put(cap.object);
    const struct cap_derive same = {.rights = cap.rights};
    return capos_cap_copy(&cpu, &from->caps, id, &to->caps, derive ? derive : &same, false, &type);
}

/* The services of capos/services.h are the booted kernel's. */
const struct capos_method *capos_port_methods(void)
{
    static const struct capos_method none[] = {{0}};
    return none;
}
