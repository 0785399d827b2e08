/* Decodes the register-only system calls. */
#include "dispatch.h"

#include "method.h"
#include "notification.h"
#include "reply.h"

static int64_t notification_call(struct capos_thread *self, struct cap_syscall *call)
{
    unsigned right = call->code == CAP_SYS_SIGNAL ? CAP_RIGHT_SEND : CAP_RIGHT_RECV;
    struct capos_cap cap;
    int error = capos_resolve(self, call->argument[0], CAP_TYPE_NOTIFICATION, right, &cap);
    if (error)
        return error;

    struct capos_notification *notification = capos_notification_of(cap.object);
    uint64_t bits = 0;
    if (call->code == CAP_SYS_SIGNAL)
        capos_notification_signal(notification, call->argument[1]);
    else if (call->code == CAP_SYS_POLL)
        bits = capos_notification_poll(notification);
    else
        error = capos_notification_wait(self, notification, call->argument[1], &bits);
    if (right == CAP_RIGHT_RECV)
        call->argument[0] = bits;
    capos_object_put(cap.object);
    return error;
}

/* A ReplyRecv with a bad capability does not reply. */
static void endpoint_call(struct capos_thread *self, struct cap_syscall *call)
{
    int64_t number = call->code;
    bool sends = number == CAP_SYS_SEND || number == CAP_SYS_CALL;
    uint64_t ticket = call->argument[CAP_MESSAGE_TICKET];
    struct capos_cap cap;
    int error = CAP_ERR_INVALID;
    if (!sends || !ticket)
        error = capos_resolve(self, call->argument[0], CAP_TYPE_ENDPOINT,
                              sends ? CAP_RIGHT_SEND : CAP_RIGHT_RECV, &cap);
    if (error) {
        call->code = error;
    } else if (sends) {
        capos_endpoint_send(self, &cap, call, number == CAP_SYS_CALL);
    } else {
        if (number == CAP_SYS_REPLY_RECV && ticket)
            capos_reply(self, ticket, &call->argument[CAP_MESSAGE_FIRST]);
        capos_endpoint_receive(self, &cap, call);
    }
}

static int64_t futex(struct capos_thread *self, const uint64_t *argument)
{
    uint64_t cap_id = argument[0];
    uint64_t address = argument[2];
    uint32_t value = (uint32_t)argument[3];
    if (value != argument[3])
        return CAP_ERR_INVALID;

    switch (argument[1]) {
    case CAP_FUTEX_WAIT:
        return capos_park_wait(self, cap_id, address, value, CAP_FOREVER, NULL);
    case CAP_FUTEX_WAIT_TIMEOUT:
        return capos_park_wait(self, cap_id, address, value, argument[4], NULL);
    case CAP_FUTEX_WAKE:
        return capos_park_wake(self, cap_id, address, value);
    default:
        return CAP_ERR_UNSUPPORTED;
    }
}

void capos_syscall(struct capos_thread *self, struct cap_syscall *call)
{
    switch (call->code) {
    case CAP_SYS_ENTER:
        call->code = capos_ring_enter(self, call->argument[0], call->argument[1]);
        break;
    case CAP_SYS_FUTEX:
        call->code = futex(self, call->argument);
        break;
    case CAP_SYS_SIGNAL:
    case CAP_SYS_WAIT:
    case CAP_SYS_POLL:
        call->code = notification_call(self, call);
        break;
    case CAP_SYS_SEND:
    case CAP_SYS_RECV:
    case CAP_SYS_CALL:
    case CAP_SYS_REPLY_RECV:
        endpoint_call(self, call);
        break;
    case CAP_SYS_NOTIF_RETURN:
        capos_endpoint_resume(self, call);
        break;
    case CAP_SYS_YIELD:
        capos_thread_yield(self, NULL);
        call->code = 0;
        break;
    case CAP_SYS_STEP:
        call->code = 0;
        break;
    default:
        call->code = CAP_ERR_UNSUPPORTED;
    }
}
