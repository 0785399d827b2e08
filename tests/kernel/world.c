/* The processes of a test, their memory, and the audit at its end. */
#include "rig.h"

struct process *home;
struct actor *me;

static struct process processes[8];
static unsigned process_count;

static uint32_t authority(struct process *process, enum cap_type type)
{
    int64_t id = capos_hosted_grant(process->core, type);
    REQUIRE(id > 0);
    return (uint32_t)id;
}

struct process *new_process(struct limits limits)
{
    REQUIRE(process_count < COUNT_OF(processes));
    struct process *process = &processes[process_count++];
    process->core = capos_hosted_create(&(struct capos_hosted_setup){
        .cq_entries = limits.cq_entries,
        .cap_limit = limits.caps,
        .thread_limit = limits.threads,
        .priority_ceiling = limits.ceiling,
        .host_addresses = true,
    });
    REQUIRE(process->core);
    process->ring = process->core->ring.shared;
    process->park = authority(process, CAP_TYPE_PARK_SPACE);
    process->factory = authority(process, CAP_TYPE_FACTORY);
    process->control = authority(process, CAP_TYPE_THREAD_CONTROL);
    process->timer = authority(process, CAP_TYPE_TIMER);
    process->irq = authority(process, CAP_TYPE_IRQ_CONTROL);
    process->main = new_actor(process);
    return process;
}

void kill_process(struct process *process)
{
    capos_process_kill(process->core);
    settle();
    finish_actors_of(process);
}

void destroy_process(struct process *process)
{
    kill_process(process);
    const struct capos_process *core = process->core;
    REQUIRE(core->ring.promised == 0 && core->ring.credits == 0 && !core->ring.waiter);
    REQUIRE(!core->shared_waiters.root);
    for (int i = 0; i < CAPOS_PARK_BUCKETS; i++)
        REQUIRE(core->parks.buckets[i].length == 0 && !core->parks.buckets[i].waiters.root);
    capos_hosted_destroy(process->core);
    process->core = NULL;
    settle();
}

int64_t grant(uint32_t cap, struct process *to, uint64_t rights, uint64_t badge)
{
    return capos_hosted_copy(home->core, cap, to->core, &(struct cap_derive){rights, badge});
}

static uint32_t *new_addresses(size_t pages)
{
    static uintptr_t next = 0x10000000;
    next += pages * CAP_PAGE_SIZE;
    return (uint32_t *)(next - pages * CAP_PAGE_SIZE);
}

void map_private_at(struct process *process, void *address, size_t pages)
{
    static uint32_t zeroes[4][PAGE_WORDS];
    REQUIRE(pages <= COUNT_OF(zeroes));
    REQUIRE_EQ(
        capos_hosted_map(process->core, ADDRESS(address), pages * CAP_PAGE_SIZE, zeroes, false), 0);
}

uint32_t *map_private(struct process *process, size_t pages)
{
    uint32_t *address = new_addresses(pages);
    map_private_at(process, address, pages);
    return address;
}

uint32_t *map_object(struct process *process, uint32_t memory, size_t first_page, size_t pages,
                     uint32_t **contents)
{
    uint32_t *address = new_addresses(pages);
    void *host;
    REQUIRE_EQ(capos_hosted_map_object(process->core, ADDRESS(address), pages * CAP_PAGE_SIZE,
                                       memory, first_page * CAP_PAGE_SIZE, &host),
               0);
    if (contents)
        *contents = host;
    return address;
}

void unmap(struct process *process, void *address, size_t pages)
{
    REQUIRE_EQ(capos_hosted_unmap(process->core, ADDRESS(address), pages * CAP_PAGE_SIZE), 0);
    settle();
}

void rig_start(void)
{
    MOVE_HOME(0);
}

void rig_finish(void)
{
    note_case("the audit after the test");
    for (unsigned i = 0; i < process_count; i++) {
        if (processes[i].core)
            destroy_process(&processes[i]);
    }
    REQUIRE_EQ(capos_hosted_allocations(), 0);
    for (int i = 0; i < CAPOS_TOKEN_POOL; i++)
        REQUIRE(capos_token_is_held(NULL, &capos_token_pool[i]));
}
