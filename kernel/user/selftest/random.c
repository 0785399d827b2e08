/* A process that makes random system calls and SQEs, beside one that must keep working. */
#include "selftest.h"

#include <park/park.h>

enum {
    LIVES = 6,
    THREADS = 3,
    STEPS = 700,
    PLAY_PAGES = 16
};

/* Each thread draws from its own stream, so a seed repeats the requests but not their timing. */
static _Thread_local uint64_t random_state;
static _Atomic uint32_t caps[32]; /* some that it made itself */
static _Atomic uint64_t last_ticket;
static _Atomic unsigned successes;
static _Atomic unsigned errors;

static uint64_t below(uint64_t bound)
{
    return random_next(&random_state) % bound;
}

#define ONE_OF(...) (((const uint64_t[]){__VA_ARGS__})[below(COUNT(((uint64_t[]){__VA_ARGS__})))])

static uint64_t wild(void)
{
    return ONE_OF(0, 1, UINT32_MAX, UINT64_MAX, CAP_USER_END, CAP_USER_END - CAP_PAGE_SIZE,
                  NON_CANONICAL, KERNEL_ADDRESS, (uintptr_t)cap_process_start_page(),
                  random_next(&random_state) | NON_CANONICAL);
}

static uint64_t mostly(uint64_t value)
{
    return below(12) ? value : wild();
}

static uint64_t some_cap(void)
{
    return mostly(caps[below(COUNT(caps))]);
}

static uint64_t some_page(void)
{
    return mostly(FREE_ADDRESS + below(PLAY_PAGES) * CAP_PAGE_SIZE);
}

static uint64_t some_size(void)
{
    return mostly((1 + below(3)) * CAP_PAGE_SIZE);
}

static uint64_t some_timeout(void)
{
    return below(2) ? 0 : mostly(below(200 * MICROSECOND));
}

static uint64_t some_park_space(void)
{
    return below(3) ? park_space() : some_cap();
}

static void tally(int64_t result)
{
    CHECK(result >= CAP_ERR_NOT_FOUND);
    ++*(result < 0 ? &errors : &successes);
}

static void random_system_call(void)
{
    uint64_t code = ONE_OF(CAP_SYS_SEND, CAP_SYS_RECV, CAP_SYS_CALL, CAP_SYS_REPLY_RECV,
                           CAP_SYS_SIGNAL, CAP_SYS_WAIT, CAP_SYS_POLL, CAP_SYS_YIELD, CAP_SYS_FUTEX,
                           CAP_SYS_NOTIF_RETURN, CAP_SYS_ENTER, below(CAP_SYS_ENTER), wild());
    struct cap_syscall call = {(int64_t)code,
                               {some_cap(), some_timeout(), 0, wild(), wild(), wild()}};
    if (code == CAP_SYS_REPLY_RECV)
        call.argument[CAP_MESSAGE_TICKET] = mostly(last_ticket);
    /* In a dispatcher, a frame that can be read would send the thread to any address. */
    if (code == CAP_SYS_NOTIF_RETURN)
        call.argument[0] = ONE_OF(0, CAP_USER_END - 16, NON_CANONICAL, KERNEL_ADDRESS);
    if (code == CAP_SYS_ENTER)
        call.argument[0] = mostly(below(3));
    if (code == CAP_SYS_FUTEX)
        call = (struct cap_syscall){
            CAP_SYS_FUTEX,
            {some_park_space(), mostly(below(3)), some_page(), below(2), some_timeout()}};
    tally(cap_system_call(&call));
    if (call.code == CAP_RECV_MESSAGE && (code == CAP_SYS_RECV || code == CAP_SYS_REPLY_RECV))
        last_ticket = call.argument[CAP_MESSAGE_TICKET];
}

__attribute__((naked)) static void exit_at_once(void)
{
    __asm__("mov $34, %eax; syscall");
}
_Static_assert(CAP_SYS_THREAD_EXIT == 34, "exit_at_once has the number");

struct method {
    uint16_t id;
    uint8_t authority; /* or 0 for an object */
    uint8_t words;     /* of parameters */
    uint8_t result_size;
    bool makes_cap;
    uint64_t parameters[7];
};

/* Left out: the console, which would garble the report, and what would break the runtime. */
static struct method random_method(void)
{
    static const char help[] = "selftest\0--help";
    uint64_t edu = 0x11e81234;
    const struct method methods[] = {
        {CAP_DERIVE, 0, 2, 0, true, {mostly(below(8) | 2), below(2)}},
        {CAP_FACTORY_NOTIFICATION, CAP_TYPE_FACTORY, 0, 0, true, {0}},
        {CAP_FACTORY_ENDPOINT, CAP_TYPE_FACTORY, 0, 0, true, {0}},
        {CAP_FACTORY_MEMORY, CAP_TYPE_FACTORY, 1, 0, true, {some_size()}},
        {CAP_MEMORY_SIZE, 0, 0, 0, false, {0}},
        {CAP_MEMORY_PARK_SPACE, 0, 0, 0, true, {0}},
        {CAP_TIMER_SLEEP, CAP_TYPE_TIMER, 1, 0, false, {some_timeout()}},
        {CAP_TIMER_SCALE, CAP_TYPE_TIMER, 0, sizeof(struct cap_timer_scale), false, {0}},
        {CAP_VM_MAP,
         CAP_TYPE_VIRTUAL_MEMORY,
         4,
         0,
         false,
         {some_page(), some_size(), ONE_OF(0, 1, 3, 3, 5, 7) | (below(2) * some_cap()) << 32,
          mostly(0)}},
        {CAP_VM_UNMAP,
         CAP_TYPE_VIRTUAL_MEMORY,
         3,
         0,
         false,
         {some_page() | FREE_ADDRESS, CAP_PAGE_SIZE, mostly(0)}},
        {CAP_VM_PROTECT,
         CAP_TYPE_VIRTUAL_MEMORY,
         3,
         0,
         false,
         {some_page() | FREE_ADDRESS, some_size(), mostly(below(8))}},
        {CAP_THREAD_CREATE,
         CAP_TYPE_THREAD_SPAWNER,
         5,
         0,
         false,
         {(uintptr_t)exit_at_once, some_page(), wild(), some_page(), some_page()}},
        {CAP_THREAD_INTERRUPT,
         CAP_TYPE_THREAD_CONTROL,
         1,
         0,
         false,
         {mostly(cap_thread_id() + below(3))}},
        {CAP_THREAD_SET_PRIORITY,
         CAP_TYPE_THREAD_CONTROL,
         1,
         0,
         false,
         {ONE_OF(CAP_PRIORITY_DEFAULT, 8, UINT64_MAX)}},
        {CAP_THREAD_BIND_NOTIFICATION, CAP_TYPE_THREAD_CONTROL, 1, 0, false, {some_cap()}},
        {CAP_THREAD_UNBIND_NOTIFICATION, CAP_TYPE_THREAD_CONTROL, 0, 0, false, {0}},
        {CAP_PROCESS_SPAWN,
         CAP_TYPE_PROCESS_SPAWNER,
         7,
         0,
         true,
         {below(4) ? some_page() : 0, below(2) * some_size(), mostly((uintptr_t)help), some_page(),
          some_page(), sizeof help | below(2) << 32, mostly(0)}},
        {CAP_PROCESS_WAIT, 0, 1, 0, false, {some_timeout()}},
        {CAP_PROCESS_KILL, 0, 0, 0, false, {0}},
        {CAP_SYSTEM_INFO, CAP_TYPE_SYSTEM_INFO, 0, sizeof(struct cap_system_info), false, {0}},
        {CAP_IRQ_CONTROL_GET,
         CAP_TYPE_IRQ_CONTROL,
         1,
         0,
         true,
         {mostly(below(26) | below(2) << 32)}},
        {CAP_IRQ_HANDLER_ACK, 0, 0, 0, false, {0}},
        {CAP_IRQ_HANDLER_SET_NOTIFICATION, 0, 1, 0, false, {some_cap()}},
        {CAP_IRQ_HANDLER_CLEAR, 0, 0, 0, false, {0}},
        {CAP_DEVICE_UNTYPED_CREATE,
         CAP_TYPE_IRQ_CONTROL,
         2,
         0,
         true,
         {mostly(below(1 << 20) * CAP_PAGE_SIZE), some_size()}},
        {CAP_PCI_FIND,
         CAP_TYPE_IRQ_CONTROL,
         1,
         sizeof(struct cap_pci_device),
         false,
         {mostly(edu | below(3) << 32)}},
    };
    return methods[below(COUNT(methods))];
}

static struct cap_sqe random_sqe(const struct method *method)
{
    struct cap_sqe sqe = {.opcode =
                              (uint8_t)ONE_OF(CAP_OP_CALL, CAP_OP_CALL, CAP_OP_CALL, CAP_OP_CALL,
                                              CAP_OP_CALL, CAP_OP_PARK, CAP_OP_UNPARK, CAP_OP_NOP)};
    if (sqe.opcode != CAP_OP_UNPARK) {
        sqe.flags = CAP_SQE_THREAD_OWNED;
        sqe.call_id = (uint32_t)mostly(cap_thread_id());
    }
    if (sqe.opcode == CAP_OP_CALL) {
        sqe.method_id = method->id;
        sqe.cap_id = method->authority ? cap_find_type(method->authority) : (uint32_t)some_cap();
        sqe.len = method->words * 8U;
        sqe.addr = sqe.len ? (uintptr_t)method->parameters : 0;
        if (method->id != CAP_THREAD_CREATE) /* a thread with any entry would end the process */
            sqe.addr = mostly(sqe.addr);
        sqe.result_len = method->result_size;
        sqe.result_addr = sqe.result_len ? some_page() : 0;
    } else if (sqe.opcode != CAP_OP_NOP) {
        sqe.cap_id = (uint32_t)some_park_space();
        sqe.addr = some_page();
        sqe.len = (uint32_t)below(2);
        sqe.pipeline_dep = sqe.opcode == CAP_OP_PARK ? some_timeout() : 0;
    }
    if (below(8) == 0) {
        uint64_t *fields[] = {&sqe._reserved0, &sqe.pipeline_dep, &sqe.result_addr};
        *fields[below(COUNT(fields))] = wild();
        sqe.flags ^= (uint8_t)(below(2) << below(8));
        sqe.opcode ^= (uint8_t)(below(2) << (3 + below(5)));
    }
    return sqe;
}

static void random_submission(void)
{
    struct method method = random_method();
    struct cap_sqe sqe = random_sqe(&method);
    struct cap_cqe cqe;
    int64_t result = cap_submit(&sqe, &cqe);
    tally(result);
    if (result == 0 && sqe.opcode == CAP_OP_CALL && method.makes_cap)
        cap_release(atomic_exchange(&caps[below(COUNT(caps))], (uint32_t)cqe.value));
}

static void dispatch(uint64_t bits, struct cap_dispatch_frame *frame)
{
    (void)frame;
    if (bits % 2)
        random_system_call();
}

static _Atomic unsigned finished;

static int64_t misbehave(struct task *task)
{
    random_state = task->bits;
    OK(cap_set_dispatcher(dispatch));
    for (unsigned step = 0; step < STEPS; step++)
        (below(2) ? random_submission : random_system_call)();
    finished++;
    return 0;
}

/* With the indices wrecked, the kernel may run any slot at any time. So each has its own
 * parameters, and is malformed while they change. Otherwise a thread could get any entry point. */
static void refill(struct cap_sqe *slot, struct method *method)
{
    slot->opcode = UINT8_MAX;
    atomic_signal_fence(memory_order_seq_cst);
    *method = random_method();
    struct cap_sqe sqe = random_sqe(method);
    uint8_t opcode = sqe.opcode;
    sqe.opcode = UINT8_MAX;
    *slot = sqe;
    atomic_signal_fence(memory_order_seq_cst);
    slot->opcode = opcode;
}

/* Writes the ring behind the runtime's back, indices and all, until the process is killed. */
static void wreck_the_ring(void)
{
    struct cap_ring *ring = cap_process_ring();
    struct cap_sqe *sqes = cap_ring_sqes(ring);
    static struct method methods[CAP_DEFAULT_SQ_ENTRIES];
    uint32_t size = COUNT(methods);
    CHECK_EQ(ring->sq_entries, size);
    memset(sqes, 0, size * sizeof *sqes);
    for (uint32_t *header = (uint32_t *)ring;;) {
        ring->sq_tail = ring->sq_head;
        ring->cq_head = ring->cq_tail;
        for (uint64_t count = below(size); count > 0; count--) {
            uint32_t slot = ring->sq_tail++ % size;
            refill(&sqes[slot], &methods[slot]);
        }
        header[below(sizeof *ring / sizeof *header)] += (uint32_t)(below(2) * mostly(below(3)));
        cap_enter(below(2), below(2) * MICROSECOND);
    }
}

ROLE(misbehaving)
{
    struct task tasks[THREADS];
    uint64_t life;
    OK(cap_wait(first_cap(), CAP_FOREVER, &life));
    random_state = seed + life * (THREADS + 1);
    for (size_t i = 0; i < THREADS; i++) {
        tasks[i] = (struct task){.body = misbehave, .bits = random_state + 1 + i};
        start(&tasks[i]);
    }
    while (finished < THREADS) {
        sleep_for(500 * MICROSECOND);
        for (size_t i = 0; i < THREADS; i++)
            thread_control(CAP_THREAD_INTERRUPT, tasks[i].id);
    }

    /* Either count being small would mean that the requests test little. */
    CHECK(successes > THREADS * STEPS / 10 && errors > THREADS * STEPS / 10);
    OK(cap_signal(second_cap(), 1));
    wreck_the_ring();
}

static park_mutex mutex;
static uint64_t shared_count;
static _Atomic bool work_may_stop;

static int64_t count_under_mutex(struct task *task)
{
    for (; !work_may_stop; task->bits++) {
        park_mutex_lock(&mutex);
        uint64_t count = shared_count;
        sleep_for(200 * MICROSECOND);
        shared_count = count + 1;
        park_mutex_unlock(&mutex);
    }
    return 0;
}

static void await_progress(void)
{
    park_mutex_lock(&mutex);
    for (uint64_t then = shared_count; shared_count == then; park_mutex_lock(&mutex)) {
        park_mutex_unlock(&mutex);
        sleep_for(200 * MICROSECOND);
    }
    park_mutex_unlock(&mutex);
}

static void run_life(uint64_t life)
{
    uint32_t go = new_notification();
    uint32_t wrecking = new_notification();
    uint32_t child = spawn("misbehaving", go, wrecking);
    OK(cap_signal(go, life));
    while (cap_wait(wrecking, MILLISECOND, NULL) != 0) {
        CHECK_EQ(cap_wait_for_exit(child, 0), CAP_ERR_TIMED_OUT);
        await_progress();
    }
    sleep_for(10 * MILLISECOND);
    await_progress();
    CHECK_EQ(kill_and_reap(child), CAP_EXIT_KILLED);
    OK(cap_release(go));
    OK(cap_release(wrecking));
}

TEST(random_requests_leave_another_process_working)
{
    struct task workers[2] = {{.body = count_under_mutex}, {.body = count_under_mutex}};
    for (size_t i = 0; i < COUNT(workers); i++)
        start(&workers[i]);
    struct cap_system_info before = system_info();

    for (uint64_t life = 1; life <= LIVES * scale; life++)
        run_life(life);
    /* The processes that it spawned may end a little later. */
    while (system_info().threads != before.threads || system_info().free_pages != before.free_pages)
        sleep_for(MILLISECOND);

    work_may_stop = true;
    for (size_t i = 0; i < COUNT(workers); i++)
        finish(&workers[i]);
    CHECK_EQ(shared_count, workers[0].bits + workers[1].bits);
}
