/* The capOS runtime: thin wrappers around the kernel's system calls and methods, for programs that
 * capos-boot runs. docs/booting.md describes the C library around them.
 *
 * A function that returns int64_t gives a negative cap_error on failure, and leaves errno alone.
 * One that needs an authority uses the process's first grant of that type, and fails with
 * CAP_ERR_BAD_CAP if there is none. */
#ifndef CAPOS_RUNTIME_H
#define CAPOS_RUNTIME_H

#include <capos/services.h>
#include <capos/syscall.h>

#include <stdbool.h>

#ifdef __cplusplus
extern "C" {
#endif

/* What the process started with. */
const struct cap_start_page *cap_process_start_page(void);
struct cap_ring *cap_process_ring(void);
uint64_t cap_process_id(void);

uint32_t cap_thread_id(void);

/* A capability from the manifest, or CAP_NONE. */
uint32_t cap_find_name(const char *name);
uint32_t cap_find_type(enum cap_type type);

/* Submits any SQE, waits for its completion and returns the result. The runtime routes completions
 * by user_data, so that field is the only one that the kernel does not see as given. `cqe` may be
 * null. */
int64_t cap_submit(const struct cap_sqe *sqe, struct cap_cqe *cqe);

/* Invokes a method, owned by the calling thread, and returns its value. */
int64_t cap_invoke(uint32_t cap, uint16_t method, const void *parameters, size_t size);
int64_t cap_invoke_value(uint32_t cap, uint16_t method, uint64_t value);
int64_t cap_invoke_result(uint32_t cap, uint16_t method, const void *parameters, size_t size,
                          void *result, size_t result_size);

int64_t cap_release(uint32_t cap);

/* Through the ring. They return a cap_park_result, and how many were woken. */
int64_t cap_park(uint32_t space, const uint32_t *word, uint32_t expected, uint64_t timeout);
int64_t cap_unpark(uint32_t space, const uint32_t *word, uint32_t most);

/* Maps `size` bytes of a MemoryObject or a device untyped, or fresh memory for CAP_NONE, and
 * returns the address. An `address` of null lets the kernel choose. <park/shared.h> works in a
 * MemoryObject that was mapped this way, until cap_unmap. */
int64_t cap_map(void *address, size_t size, uint32_t protection, uint32_t object, uint64_t offset);
int64_t cap_unmap(void *address, size_t size);
int64_t cap_protect(void *address, size_t size, uint32_t protection);

/* All zero but `arguments` is a child with this program's image and no authority. */
struct cap_child {
    const char *const *arguments; /* its argv, from argv[0] to a null pointer */
    const struct cap_grant *grants;
    uint32_t grant_count;
    uint32_t thread_limit;     /* 0 for the default */
    uint32_t priority_ceiling; /* 0 for CAP_PRIORITY_DEFAULT */
    const void *image;         /* another static ELF file */
    size_t image_size;
    char *reason; /* null, or CAP_REASON_SIZE bytes for the text behind CAP_ERR_BAD_ELF */
};

/* A manifest line for `cap`, with all rights. It is minted if `cap` is one of this process's own
 * process-local grants. A name that does not fit is refused by cap_spawn. */
struct cap_grant cap_grant_of(const char *name, uint32_t cap);

/* Writes a line for each authority that this process was granted, but none for its objects, and
 * returns how many. */
uint32_t cap_grant_authorities(struct cap_grant grants[CAP_MAX_GRANTS]);

/* Returns a Process capability. */
int64_t cap_spawn(const struct cap_child *child);

/* Returns the exit status, or a cap_exit_status. The capability is still to be released. */
int64_t cap_wait_for_exit(uint32_t process, uint64_t timeout);

/* From now on a signal to this thread's bound notification interrupts its cap_call: `dispatcher`
 * runs, and when it returns the Call goes on. Null removes it. */
typedef void cap_dispatcher(uint64_t bits, struct cap_dispatch_frame *frame);
int64_t cap_set_dispatcher(cap_dispatcher *dispatcher);

/* Any system call. The results replace the code and the arguments. */
static inline int64_t cap_system_call(struct cap_syscall *call)
{
    register uint64_t r10 __asm__("r10") = call->argument[3];
    register uint64_t r8 __asm__("r8") = call->argument[4];
    register uint64_t r9 __asm__("r9") = call->argument[5];
    __asm__ volatile("syscall"
                     : "+a"(call->code), "+D"(call->argument[0]), "+S"(call->argument[1]),
                       "+d"(call->argument[2]), "+r"(r10), "+r"(r8), "+r"(r9)
                     :
                     : "rcx", "r11", "memory", "cc");
    call->argument[3] = r10;
    call->argument[4] = r8;
    call->argument[5] = r9;
    return call->code;
}

/* A system call of two arguments. `result`, unless null, gets the first result after RAX. */
static inline int64_t cap_short_call(int64_t code, uint64_t first, uint64_t second,
                                     uint64_t *result)
{
    __asm__ volatile("syscall"
                     : "+a"(code), "+D"(first), "+S"(second)
                     :
                     : "rdx", "r10", "r8", "r9", "rcx", "r11", "memory", "cc");
    if (result)
        *result = code < 0 ? 0 : first;
    return code;
}

static inline int64_t cap_enter(uint64_t min_complete, uint64_t timeout)
{
    return cap_short_call(CAP_SYS_ENTER, min_complete, timeout, NULL);
}

static inline void cap_yield(void)
{
    cap_short_call(CAP_SYS_YIELD, 0, 0, NULL);
}

static inline int64_t cap_signal(uint32_t notification, uint64_t bits)
{
    return cap_short_call(CAP_SYS_SIGNAL, notification, bits, NULL);
}

static inline int64_t cap_wait(uint32_t notification, uint64_t timeout, uint64_t *bits)
{
    return cap_short_call(CAP_SYS_WAIT, notification, timeout, bits);
}

static inline int64_t cap_poll(uint32_t notification, uint64_t *bits)
{
    return cap_short_call(CAP_SYS_POLL, notification, 0, bits);
}

static inline int64_t cap_futex(uint32_t space, enum cap_futex_operation operation,
                                const uint32_t *word, uint32_t value, uint64_t timeout)
{
    struct cap_syscall call = {CAP_SYS_FUTEX,
                               {space, operation, (uintptr_t)word, value, timeout, 0}};
    return cap_system_call(&call);
}

struct cap_message {
    uint64_t words[CAP_MESSAGE_WORDS];
    /* Set by cap_recv and cap_reply_recv. */
    uint64_t badge;  /* or the bits, with CAP_RECV_NOTIFIED */
    uint64_t ticket; /* 0 unless the sender waits for a reply */
};

/* Makes one of the four endpoint calls. Unless it fails, what comes back replaces `message`. */
static inline int64_t cap_exchange(int64_t code, uint32_t endpoint, uint64_t timeout,
                                   uint64_t ticket, struct cap_message *message)
{
    const uint64_t *words = message->words;
    struct cap_syscall call = {code, {endpoint, timeout, ticket, words[0], words[1], words[2]}};
    if (cap_system_call(&call) < 0)
        return call.code;
    for (int i = 0; i < CAP_MESSAGE_WORDS; i++)
        message->words[i] = call.argument[CAP_MESSAGE_FIRST + i];
    if (code == CAP_SYS_RECV || code == CAP_SYS_REPLY_RECV) {
        message->badge = call.argument[0];
        message->ticket = call.argument[CAP_MESSAGE_TICKET];
    }
    return call.code;
}

static inline int64_t cap_send(uint32_t endpoint, uint64_t timeout,
                               const struct cap_message *message)
{
    struct cap_message copy = *message;
    return cap_exchange(CAP_SYS_SEND, endpoint, timeout, 0, &copy);
}

/* Returns a cap_recv_result. */
static inline int64_t cap_recv(uint32_t endpoint, uint64_t timeout, struct cap_message *message)
{
    const struct cap_message empty = {{0, 0, 0}, 0, 0};
    *message = empty;
    return cap_exchange(CAP_SYS_RECV, endpoint, timeout, 0, message);
}

/* The reply replaces the words. */
static inline int64_t cap_call(uint32_t endpoint, uint64_t timeout, struct cap_message *message)
{
    return cap_exchange(CAP_SYS_CALL, endpoint, timeout, 0, message);
}

/* Answers message->ticket with the words, and receives the next message in its place. */
static inline int64_t cap_reply_recv(uint32_t endpoint, uint64_t timeout,
                                     struct cap_message *message)
{
    return cap_exchange(CAP_SYS_REPLY_RECV, endpoint, timeout, message->ticket, message);
}

#ifdef __cplusplus
}
#endif

#endif
