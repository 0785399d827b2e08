/* The libFuzzer target. An input is a list of moves, each a byte and what that move reads. Every
 * value can be had as it is, and the meaningful ones also from a single byte. */
#include "world.h"

#include <string.h>

static const uint8_t *input;
static const uint8_t *input_end;

static uint8_t byte(void)
{
    return input < input_end ? *input++ : 0;
}

static uint64_t raw(void)
{
    uint64_t value = 0;
    for (int i = 0; i < 8; i++)
        value |= (uint64_t)byte() << 8 * i;
    return value;
}

static uint64_t one_of(const uint64_t *values, size_t count)
{
    uint8_t choice = byte();
    return choice >= 0xf8 ? raw() : values[choice % count];
}

#define ONE_OF(...) \
    one_of((const uint64_t[]){__VA_ARGS__}, COUNT_OF(((const uint64_t[]){__VA_ARGS__})))

static uint64_t any_cap(void)
{
    uint8_t choice = byte();
    return (choice / 128 + 1) * (uint64_t)CAPOS_MAX_CAPS + choice % CAP_LIMIT;
}

static uint64_t cap_like(enum slot usual)
{
    uint8_t choice = byte();
    if (choice < 0xc0)
        return FIRST_ID(usual);
    return choice < 0xf8 ? any_cap() : raw();
}

static uint64_t any_timeout(void)
{
    return ONE_OF(CAP_FOREVER, 0, 1, 2, CAP_FOREVER - 1);
}

static uint64_t any_word(void)
{
    return ONE_OF(0x1000, 0x2000, 0x3000, 0x1000, 0x2000, 0x1004, 0x2004, 0x103e, 0x4000);
}

static uint64_t space_for(uint64_t word)
{
    return cap_like(word < 0x2000 ? PARK_SPACE : SHARED_SPACE);
}

/* The ring */

static uint64_t any_parameter(void)
{
    return byte() % 4 == 0 ? any_cap()
                           : ONE_OF(0, 1, 2, 6, 7, CAP_PAGE_SIZE, UINT64_C(1) << 32, threads[0].id,
                                    threads[1].id, threads[2].id, FIRST_ID(NOTIFICATION));
}

static void make_call(struct thread *thread, struct cap_sqe *sqe)
{
    static const struct {
        uint16_t method;
        enum slot slot;
    } methods[] = {
        {CAP_DERIVE, ENDPOINT},
        {CAP_FACTORY_NOTIFICATION, FACTORY},
        {CAP_FACTORY_ENDPOINT, FACTORY},
        {CAP_FACTORY_MEMORY, FACTORY},
        {CAP_MEMORY_SIZE, MEMORY},
        {CAP_MEMORY_PARK_SPACE, MEMORY},
        {CAP_TIMER_NOW, TIMER},
        {CAP_TIMER_SLEEP, TIMER},
        {RESULT_METHOD, TIMER},
        {CAP_THREAD_INTERRUPT, CONTROL},
        {CAP_THREAD_SET_PRIORITY, CONTROL},
        {CAP_THREAD_GET_PRIORITY, CONTROL},
        {CAP_THREAD_IS_BLOCKED, CONTROL},
        {CAP_THREAD_BIND_NOTIFICATION, CONTROL},
        {CAP_THREAD_UNBIND_NOTIFICATION, CONTROL},
        {CAP_THREAD_SET_DISPATCHER, CONTROL},
        {CAP_IRQ_CONTROL_GET, IRQ_CONTROL},
        {CAP_IRQ_HANDLER_ACK, HANDLER},
        {CAP_IRQ_HANDLER_SET_NOTIFICATION, HANDLER},
        {CAP_IRQ_HANDLER_CLEAR, HANDLER},
    };
    size_t choice = byte() % COUNT_OF(methods);
    const struct capos_method *method = capos_method_find(methods[choice].method);
    sqe->method_id = method->id;
    sqe->cap_id = (uint32_t)cap_like(methods[choice].slot);
    sqe->len = method->parameter_size;
    sqe->addr = sqe->len ? 0x1020 : 0;
    sqe->result_len = method->result_size;
    sqe->result_addr = sqe->result_len ? any_word() : 0;
    for (size_t at = 0; at < sqe->len; at += sizeof(uint64_t))
        memcpy(thread->process->own_bytes + 0x20 + at, &(uint64_t){any_parameter()}, 8);
}

static struct cap_sqe make_sqe(struct thread *thread)
{
    struct cap_sqe sqe = {.user_data = thread->process->ring->sq_tail};
    sqe.opcode = (uint8_t)ONE_OF(CAP_OP_PARK, CAP_OP_UNPARK, CAP_OP_CALL, CAP_OP_PARK, CAP_OP_CALL,
                                 CAP_OP_RELEASE, CAP_OP_NOP);
    if (sqe.opcode == CAP_OP_PARK || sqe.opcode == CAP_OP_UNPARK) {
        sqe.addr = any_word();
        sqe.cap_id = (uint32_t)space_for(sqe.addr);
        sqe.len = (uint32_t)ONE_OF(0, 0, 1) + (sqe.opcode == CAP_OP_UNPARK);
        sqe.pipeline_dep = sqe.opcode == CAP_OP_PARK ? any_timeout() : 0;
    } else if (sqe.opcode == CAP_OP_CALL) {
        make_call(thread, &sqe);
    } else if (sqe.opcode == CAP_OP_RELEASE) {
        sqe.cap_id = (uint32_t)any_cap();
    }

    uint8_t twist = byte();
    if (sqe.opcode == CAP_OP_PARK || (sqe.opcode == CAP_OP_CALL && twist % 4 != 3)) {
        sqe.flags = CAP_SQE_THREAD_OWNED;
        sqe.call_id = thread->id;
    }
    if (twist == 0xff) {
        for (size_t i = 0; i < sizeof sqe; i++)
            ((uint8_t *)&sqe)[i] = byte();
    } else if (twist >= 0xbf) {
        ((uint8_t *)&sqe)[twist - 0xbf] = byte();
    }
    return sqe;
}

/* The process's own stores go by the kernel's indices, so that they outlast a scribble. */
static void submit(struct thread *thread)
{
    struct cap_ring *shared = thread->process->ring;
    struct cap_sqe sqe = make_sqe(thread);
    if (shared->sq_tail - thread->process->core.ring.sq_head < SQ_ENTRIES)
        cap_ring_sqes(shared)[shared->sq_tail++ % SQ_ENTRIES] = sqe;
}

static void read_cqes(struct thread *thread)
{
    struct process *process = thread->process;
    process->ring->cq_head = process->core.ring.cq_tail;
    if (process->ring->sq_tail - process->core.ring.sq_head > SQ_ENTRIES)
        process->ring->sq_tail = process->core.ring.sq_head;
}

static void scribble(struct thread *thread)
{
    uint32_t *words = (uint32_t *)thread->process->ring;
    size_t index = ONE_OF(1, 2, 1, 2, 0, 3, 4, 5) % (CAP_RING_BYTES(SQ_ENTRIES, CQ_ENTRIES) / 4);
    words[index] += (uint32_t)ONE_OF(1, 2, 4, 5, UINT32_MAX, UINT32_MAX - 3, 1U << 31);
    thread->process->scribbled = true;
}

static void meddle(struct thread *thread)
{
    static void (*const ways[])(struct thread *) = {submit, read_cqes, submit, scribble};
    ways[byte() % COUNT_OF(ways)](thread);
}

/* Threads */

static void go_on(struct thread *thread)
{
    uint8_t steps = byte();
    run_thread(thread, steps < 128 ? UINT16_MAX : steps % 32);
}

static void start(struct thread *thread, void (*job)(struct thread *), struct cap_syscall call)
{
    if (!thread->job) {
        thread->job = thread->attached ? job : attach;
        thread->call = call;
    }
    go_on(thread);
}

static void enter(struct thread *thread)
{
    struct cap_syscall call = {CAP_SYS_ENTER, {ONE_OF(0, 0, 0, 1, 2, CQ_ENTRIES)}};
    call.argument[1] = call.argument[0] ? any_timeout() : 0;
    start(thread, make_system_call, call);
}

static void request(struct thread *thread)
{
    if (!thread->job && thread->attached) {
        read_cqes(thread);
        submit(thread);
    }
    enter(thread);
}

static void system_call(struct thread *thread)
{
    struct cap_syscall call = {
        .code = (int64_t)ONE_OF(CAP_SYS_SEND, CAP_SYS_RECV, CAP_SYS_CALL, CAP_SYS_REPLY_RECV,
                                CAP_SYS_SIGNAL, CAP_SYS_WAIT, CAP_SYS_POLL, CAP_SYS_FUTEX,
                                CAP_SYS_NOTIF_RETURN, CAP_SYS_YIELD, CAP_SYS_RECV, CAP_SYS_CALL,
                                CAP_SYS_SIGNAL, CAP_SYS_FUTEX, CAP_SYS_REPLY_RECV)};
    if (call.code == CAP_SYS_YIELD)
        call.code =
            (int64_t)ONE_OF(CAP_SYS_YIELD, CAP_SYS_THREAD_EXIT, CAP_SYS_YIELD, CAP_SYS_EXIT);
    uint64_t *argument = call.argument;
    if (call.code == CAP_SYS_FUTEX) {
        argument[1] = ONE_OF(CAP_FUTEX_WAIT, CAP_FUTEX_WAKE, CAP_FUTEX_WAIT_TIMEOUT);
        argument[2] = any_word();
        argument[0] = space_for(argument[2]);
        argument[3] = ONE_OF(0, 0, 1) + (argument[1] == CAP_FUTEX_WAKE);
        argument[4] = any_timeout();
    } else {
        argument[0] = cap_like(call.code < CAP_SYS_SIGNAL ? ENDPOINT : NOTIFICATION);
        argument[1] = any_timeout();
        if (call.code == CAP_SYS_REPLY_RECV)
            argument[CAP_MESSAGE_TICKET] = ONE_OF(thread->core.last_ticket, 1, 2, 0);
    }
    start(thread, make_system_call, call);
}

/* The machine */

static void interrupt_or_remap(struct thread *thread)
{
    static void (*const jobs[])(struct thread *) = {take_timer_interrupt, take_device_interrupt,
                                                    map_or_unmap};
    uint8_t choice = byte();
    start(thread, jobs[choice % COUNT_OF(jobs)],
          (struct cap_syscall){0, {choice / COUNT_OF(jobs)}});
}

static void upset(struct thread *thread)
{
    uint8_t choice = byte() % 8;
    unsigned char *word = choice < 2 ? user_bytes(thread->process, any_word(), 1) : NULL;
    if (word)
        *word ^= 1;
    else if (choice == 2)
        kill_thread(thread);
    else if (choice == 3)
        thread->permit = true;
    else if (choice == 4)
        machine.memory_is_short = !machine.memory_is_short;
    else
        machine.now++;
}

static void rest(struct thread *thread)
{
    (void)thread;
    run_to_rest();
}

static bool is_at_rest(void)
{
    for (int i = 0; i < THREADS; i++) {
        if (is_runnable(&threads[i]))
            return false;
    }
    return true;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    /* Bytes that are easy to come by favour the moves that get somewhere. */
    static void (*const moves[16])(struct thread *) = {
        request, system_call,        request, system_call, request, system_call,
        request, system_call,        go_on,   go_on,       enter,   upset,
        upset,   interrupt_or_remap, meddle,  rest};
    input = data;
    input_end = data + size;
    start_world();
    while (input < input_end) {
        uint8_t move = byte();
        moves[move % 16](&threads[move / 16 % THREADS]);
        if (is_at_rest())
            check_at_rest();
    }
    end_world();
    return 0;
}

/* A promise lies on its thread's stack. Leaks are counted by the port. */
const char *__asan_default_options(void)
{
    return "detect_stack_use_after_return=1:detect_leaks=0";
}
