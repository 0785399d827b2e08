/* Signals that interrupt a Call, and the way back through NotifReturn. */
#include "selftest.h"

#define PRIVILEGED_FLAGS UINT64_C(0x1b7000) /* I/O privilege, nested task and the virtual modes */
#define INTERRUPT_FLAG UINT64_C(0x200)

enum {
    RED_ZONE = 128,
    FXSAVE_BYTES = 416, /* it leaves the rest of its 512 as they were */
    MXCSR_OFFSET = 24
};

static uint32_t notification;
static uint32_t entered;   /* gets the bits that the dispatcher was given */
static uint32_t may_leave; /* keeps it there */

static void pause_in_dispatcher(uint64_t bits, struct cap_dispatch_frame *frame)
{
    CHECK((uintptr_t)(frame + 1) <= frame->rsp - RED_ZONE);
    OK(cap_signal(entered, bits));
    OK(cap_wait(may_leave, CAP_FOREVER, NULL));
}

static int64_t do_bound_call(struct task *task)
{
    OK(bind_notification(notification));
    OK(thread_control(CAP_THREAD_SET_PRIORITY, 5));
    OK(cap_set_dispatcher(task->bits ? pause_in_dispatcher : NULL));
    return do_call(task);
}

static void start_caller(struct task *caller, bool with_dispatcher)
{
    notification = new_notification();
    entered = new_notification();
    may_leave = new_notification();
    *caller = (struct task){.body = do_bound_call,
                            .cap = new_endpoint(),
                            .bits = with_dispatcher,
                            .message.words = {1}};
    start_blocked(caller);
}

static void enter_dispatcher(void)
{
    uint64_t bits;
    OK(cap_signal(notification, 12));
    OK(cap_wait(entered, CAP_FOREVER, &bits));
    CHECK_EQ(bits, 12);
}

static uint64_t receive_call(const struct task *caller)
{
    struct cap_message message;
    CHECK_EQ(cap_recv(caller->cap, CAP_FOREVER, &message), CAP_RECV_MESSAGE);
    CHECK_EQ(message.words[0], 1);
    return message.ticket;
}

static void expect_one_call_answered(struct task *caller)
{
    struct cap_message message;
    CHECK_EQ(finish(caller), 0);
    CHECK_EQ(caller->message.words[0], 2);
    CHECK_EQ(cap_recv(caller->cap, 0, &message), CAP_ERR_TIMED_OUT);
}

TEST(dispatcher_interrupts_a_queued_call_which_is_then_delivered_once)
{
    struct task caller;
    struct cap_message message;
    start_caller(&caller, true);
    enter_dispatcher();
    CHECK_EQ(cap_recv(caller.cap, 0, &message), CAP_ERR_TIMED_OUT);
    OK(cap_signal(may_leave, 1));
    reply(receive_call(&caller), 2);
    expect_one_call_answered(&caller);
}

TEST(dispatcher_suspends_the_loan_of_a_served_call)
{
    struct task caller;
    start_caller(&caller, true);
    uint64_t ticket = receive_call(&caller);
    CHECK_EQ(thread_control(CAP_THREAD_GET_PRIORITY, cap_thread_id()), 5);
    enter_dispatcher();
    CHECK_EQ(thread_control(CAP_THREAD_GET_PRIORITY, cap_thread_id()), CAP_PRIORITY_DEFAULT);
    OK(cap_signal(may_leave, 1));
    while (thread_control(CAP_THREAD_GET_PRIORITY, cap_thread_id()) != 5)
        cap_yield();
    reply(ticket, 2);
    expect_one_call_answered(&caller);
}

TEST(reply_during_the_dispatcher_is_kept)
{
    struct task caller;
    start_caller(&caller, true);
    uint64_t ticket = receive_call(&caller);
    enter_dispatcher();
    reply(ticket, 2);
    OK(cap_signal(may_leave, 1));
    expect_one_call_answered(&caller);
}

TEST(without_a_dispatcher_bits_accumulate_and_the_call_goes_on)
{
    struct task caller;
    start_caller(&caller, false);
    OK(cap_signal(notification, 1));
    uint64_t ticket = receive_call(&caller);
    OK(cap_signal(notification, 2));
    reply(ticket, 2);
    expect_one_call_answered(&caller);
    CHECK_EQ(pending_bits(notification), 3);
}

TEST(notif_return_outside_a_dispatcher_is_an_error)
{
    static _Alignas(16) struct cap_dispatch_frame frame;
    CHECK_EQ(cap_short_call(CAP_SYS_NOTIF_RETURN, (uintptr_t)&frame, 0, NULL), CAP_ERR_INVALID);
}

/* The next Call enters the dispatcher at once, and then times out. */
static uint32_t prepare_call(cap_dispatcher *dispatcher)
{
    notification = new_notification();
    OK(bind_notification(notification));
    OK(cap_set_dispatcher(dispatcher));
    OK(cap_signal(notification, 1));
    return new_endpoint();
}

static void call_through(cap_dispatcher *dispatcher)
{
    struct cap_message message = {0};
    CHECK_EQ(cap_call(prepare_call(dispatcher), MICROSECOND, &message), CAP_ERR_TIMED_OUT);
    CHECK_EQ(pending_bits(notification), 0);
}

static void spoil_registers(uint64_t bits, struct cap_dispatch_frame *frame)
{
    __asm__ volatile("movq %0, %%xmm9" : : "r"(bits), "r"(frame) : "xmm9");
}

TEST(dispatcher_keeps_the_red_zone_and_vector_registers)
{
    int64_t code = CAP_SYS_CALL;
    uint64_t endpoint = prepare_call(spoil_registers);
    uint64_t timeout = MICROSECOND;
    uint64_t ticket = 0;
    uint64_t mark = UINT64_C(0x1122334455667788);
    /* It moves past this function's own red zone first. */
    __asm__ volatile("sub $128, %%rsp; mov %4, -128(%%rsp); movq %4, %%xmm9; syscall;"
                     "mov -128(%%rsp), %1; movq %%xmm9, %2; add $128, %%rsp"
                     : "+a"(code), "+D"(endpoint), "+S"(timeout), "+d"(ticket)
                     : "b"(mark)
                     : "rcx", "r8", "r9", "r10", "r11", "xmm9", "cc", "memory");
    CHECK_EQ(code, CAP_ERR_TIMED_OUT);
    CHECK_EQ(pending_bits(notification), 0);
    CHECK_EQ(endpoint, mark);
    CHECK_EQ(timeout, mark);
}

static void forge_flags(uint64_t bits, struct cap_dispatch_frame *frame)
{
    (void)bits;
    frame->rflags = (frame->rflags | PRIVILEGED_FLAGS) & ~INTERRUPT_FLAG;
}

TEST(forged_flags_give_no_privilege)
{
    call_through(forge_flags);
    CHECK_EQ(__builtin_ia32_readeflags_u64() & (PRIVILEGED_FLAGS | INTERRUPT_FLAG), INTERRUPT_FLAG);
}

static void try_bad_frames(uint64_t bits, struct cap_dispatch_frame *frame)
{
    _Alignas(16) struct cap_dispatch_frame forged[] = {*frame, *frame, *frame};
    forged[0].rip = KERNEL_ADDRESS;
    forged[1].rip = NON_CANONICAL;
    forged[2].fs_base = NON_CANONICAL;
    const uint64_t frames[] = {(uintptr_t)&forged[0], (uintptr_t)&forged[1],
                               (uintptr_t)&forged[2], 0,
                               FREE_ADDRESS,          KERNEL_ADDRESS};
    for (size_t i = 0; i < COUNT(frames); i++)
        CHECK_EQ(cap_short_call(CAP_SYS_NOTIF_RETURN, frames[i], bits, NULL), CAP_ERR_BAD_ADDRESS);
}

TEST(forged_addresses_are_refused)
{
    call_through(try_bad_frames);
}

static void forge_vector_control(uint64_t bits, struct cap_dispatch_frame *frame)
{
    (void)bits;
    memset(frame->fpu + MXCSR_OFFSET + 2, 0xff, 2);
}

TEST(forged_vector_control_bits_are_dropped)
{
    call_through(forge_vector_control);
    CHECK_EQ(__builtin_ia32_stmxcsr() >> 16, 0);
}

ROLE(dispatching_with_no_stack)
{
    uint64_t endpoint = prepare_call(spoil_registers);
    __asm__ volatile("mov %4, %%rsp; syscall; ud2"
                     :
                     : "a"(CAP_SYS_CALL), "D"(endpoint), "S"(CAP_FOREVER), "d"(0),
                       "b"(KERNEL_ADDRESS));
}

TEST(dispatcher_frame_on_a_bad_stack_kills_only_that_process)
{
    CHECK_EQ(reap(spawn("dispatching_with_no_stack", CAP_NONE, CAP_NONE)), CAP_EXIT_FAULT);
}

static void inspect_unused_bytes(uint64_t bits, struct cap_dispatch_frame *frame)
{
    (void)bits;
    for (size_t i = FXSAVE_BYTES; i < sizeof frame->fpu; i++)
        CHECK_EQ(frame->fpu[i], 0);
}

TEST(dispatcher_frame_shows_nothing_of_the_kernels_stack)
{
    call_through(inspect_unused_bytes);
}
