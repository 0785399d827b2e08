#include "selftest.h"

#include "capos/client.h"

#include <inttypes.h>

void check_equal(int64_t got, int64_t wanted, const char *text, const char *file, int line)
{
    if (got == wanted)
        return;
    printf("# %s:%d: %s is %" PRId64 ", not %" PRId64 "\n", file, line, text, got, wanted);
    exit(1);
}

uint64_t check_success(int64_t result, const char *text, const char *file, int line)
{
    if (result >= 0)
        return (uint64_t)result;
    printf("# %s:%d: %s: %s\n", file, line, text, cap_error_text(result));
    exit(1);
}

uint32_t park_space(void)
{
    return cap_find_type(CAP_TYPE_PARK_SPACE);
}

uint32_t new_notification(void)
{
    return NEW_CAP(cap_invoke(cap_find_type(CAP_TYPE_FACTORY), CAP_FACTORY_NOTIFICATION, NULL, 0));
}

uint32_t new_endpoint(void)
{
    return NEW_CAP(cap_invoke(cap_find_type(CAP_TYPE_FACTORY), CAP_FACTORY_ENDPOINT, NULL, 0));
}

uint32_t new_memory(uint64_t size)
{
    return NEW_CAP(cap_invoke_value(cap_find_type(CAP_TYPE_FACTORY), CAP_FACTORY_MEMORY, size));
}

uint32_t derive(uint32_t cap, uint64_t rights, uint64_t badge)
{
    struct cap_derive limits = {rights, badge};
    return NEW_CAP(cap_invoke(cap, CAP_DERIVE, &limits, sizeof limits));
}

int64_t thread_control(uint16_t method, uint64_t value)
{
    return cap_invoke_value(cap_find_type(CAP_TYPE_THREAD_CONTROL), method, value);
}

int64_t bind_notification(uint32_t notification)
{
    return thread_control(CAP_THREAD_BIND_NOTIFICATION, notification);
}

uint64_t pending_bits(uint32_t notification)
{
    uint64_t bits;
    OK(cap_poll(notification, &bits));
    return bits;
}

uint32_t *map(uint64_t address, size_t size, uint32_t object, uint64_t offset)
{
    return (uint32_t *)OK(cap_map((void *)address, size, READ_WRITE, object, offset));
}

struct cap_system_info system_info(void)
{
    struct cap_system_info info;
    OK(cap_invoke_result(cap_find_type(CAP_TYPE_SYSTEM_INFO), CAP_SYSTEM_INFO, NULL, 0, &info,
                         sizeof info));
    return info;
}

uint64_t now(void)
{
    return OK(cap_invoke(cap_find_type(CAP_TYPE_TIMER), CAP_TIMER_NOW, NULL, 0));
}

void sleep_for(uint64_t ns)
{
    OK(cap_invoke_value(cap_find_type(CAP_TYPE_TIMER), CAP_TIMER_SLEEP, ns));
}

static _Thread_local struct task *this_task;

void __real_capos_platform_yield(const struct capos_caller *caller, unsigned round);
void __wrap_capos_platform_yield(const struct capos_caller *caller, unsigned round);

void __wrap_capos_platform_yield(const struct capos_caller *caller, unsigned round)
{
    if (this_task)
        this_task->ring_yields++;
    __real_capos_platform_yield(caller, round);
    if (this_task)
        this_task->ring_yields++;
}

static void *run_task(void *argument)
{
    struct task *task = this_task = argument;
    task->id = cap_thread_id();
    task->result = task->body(task);
    return NULL;
}

void start(struct task *task)
{
    task->id = 0;
    if (task->timeout == 0)
        task->timeout = CAP_FOREVER;
    CHECK_EQ(pthread_create(&task->thread, NULL, run_task, task), 0);
}

/* A task that waits for its turn at the ring may back off, which the kernel reports as blocked too.
 * The question itself goes through the ring, so it is enough that the host stops the asker's CPU.
 */
bool is_blocked(const struct task *task)
{
    uint32_t yields = task->ring_yields;
    bool blocked = OK(thread_control(CAP_THREAD_IS_BLOCKED, task->id));
    return blocked && yields % 2 == 0 && task->ring_yields == yields;
}

void start_blocked(struct task *task)
{
    start(task);
    while (!task->id || !is_blocked(task))
        cap_yield();
}

int64_t finish(struct task *task)
{
    CHECK_EQ(pthread_join(task->thread, NULL), 0);
    return task->result;
}

int64_t do_park(struct task *task)
{
    return cap_park(task->cap, task->word, 0, task->timeout);
}

int64_t do_futex_wait(struct task *task)
{
    return cap_futex(task->cap, CAP_FUTEX_WAIT, task->word, 0, 0);
}

int64_t do_wait(struct task *task)
{
    return cap_wait(task->cap, task->timeout, &task->bits);
}

int64_t do_send(struct task *task)
{
    return cap_send(task->cap, task->timeout, &task->message);
}

int64_t do_recv(struct task *task)
{
    return cap_recv(task->cap, task->timeout, &task->message);
}

int64_t do_call(struct task *task)
{
    return cap_call(task->cap, task->timeout, &task->message);
}

void reply(uint64_t ticket, uint64_t word)
{
    static _Atomic uint32_t nowhere;
    if (!nowhere)
        nowhere = new_endpoint();
    struct cap_message message = {.words = {word}, .ticket = ticket};
    CHECK_EQ(cap_reply_recv(nowhere, 0, &message), CAP_ERR_TIMED_OUT);
}

uint32_t spawn_with(const char *role, const struct cap_grant *grants, uint32_t count)
{
    char seed_text[24];
    char scale_text[24];
    snprintf(seed_text, sizeof seed_text, "%" PRIu64, seed);
    snprintf(scale_text, sizeof scale_text, "%u", scale);
    const char *arguments[] = {"selftest", "--seed", seed_text, "--scale",
                               scale_text, "--play", role,      NULL};
    return NEW_CAP(cap_spawn(&(struct cap_child){.arguments = arguments,
                                                 .grants = grants,
                                                 .grant_count = count,
                                                 .priority_ceiling = CAP_PRIORITY_HIGHEST}));
}

uint32_t spawn(const char *role, uint32_t first, uint32_t second)
{
    struct cap_grant grants[CAP_MAX_GRANTS];
    uint32_t count = cap_grant_authorities(grants);
    if (first != CAP_NONE)
        grants[count++] = cap_grant_of("first", first);
    if (second != CAP_NONE)
        grants[count++] = cap_grant_of("second", second);
    return spawn_with(role, grants, count);
}

uint32_t first_cap(void)
{
    return cap_find_name("first");
}

uint32_t second_cap(void)
{
    return cap_find_name("second");
}

int64_t reap(uint32_t process)
{
    int64_t status = cap_wait_for_exit(process, CAP_FOREVER);
    OK(cap_release(process));
    return status;
}

int64_t kill_and_reap(uint32_t process)
{
    OK(cap_invoke(process, CAP_PROCESS_KILL, NULL, 0));
    return reap(process);
}
