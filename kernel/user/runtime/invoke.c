/* The process's grants, and requests through its ring. */
#include "process.h"

#include <string.h>

struct capos_client capos_process_client;
_Thread_local struct capos_caller capos_this_caller;

const struct cap_start_page *cap_process_start_page(void)
{
    return capos_start.page;
}

struct cap_ring *cap_process_ring(void)
{
    return capos_process_client.ring;
}

uint64_t cap_process_id(void)
{
    return capos_start.pid;
}

uint32_t cap_thread_id(void)
{
    return capos_this_caller.thread_id;
}

uint32_t cap_find_name(const char *name)
{
    const struct cap_start_page *page = capos_start.page;
    for (uint32_t i = 0; i < page->cap_count; i++) {
        if (strcmp(page->caps[i].name, name) == 0)
            return page->caps[i].id;
    }
    return CAP_NONE;
}

uint32_t cap_find_type(enum cap_type type)
{
    const struct cap_start_page *page = capos_start.page;
    for (uint32_t i = 0; i < page->cap_count; i++) {
        if (page->caps[i].type == type)
            return page->caps[i].id;
    }
    return CAP_NONE;
}

int64_t cap_submit(const struct cap_sqe *sqe, struct cap_cqe *cqe)
{
    return capos_client_call(&capos_this_caller, sqe, cqe);
}

int64_t cap_invoke_result(uint32_t cap, uint16_t method, const void *parameters, size_t size,
                          void *result, size_t result_size)
{
    if (size > UINT32_MAX || result_size > UINT32_MAX)
        return CAP_ERR_INVALID;
    struct cap_sqe sqe = {
        .opcode = CAP_OP_CALL,
        .flags = CAP_SQE_THREAD_OWNED,
        .method_id = method,
        .cap_id = cap,
        .addr = (uintptr_t)parameters,
        .len = (uint32_t)size,
        .result_addr = (uintptr_t)result,
        .result_len = (uint32_t)result_size,
        .call_id = cap_thread_id(),
    };
    struct cap_cqe cqe;
    return cap_submit(&sqe, &cqe) < 0 ? cqe.result : (int64_t)cqe.value;
}

int64_t cap_invoke(uint32_t cap, uint16_t method, const void *parameters, size_t size)
{
    return cap_invoke_result(cap, method, parameters, size, NULL, 0);
}

int64_t cap_invoke_value(uint32_t cap, uint16_t method, uint64_t value)
{
    struct cap_value parameters = {value};
    return cap_invoke(cap, method, &parameters, sizeof parameters);
}

int64_t cap_release(uint32_t cap)
{
    return cap_submit(&(struct cap_sqe){.opcode = CAP_OP_RELEASE, .cap_id = cap}, NULL);
}

int64_t cap_park(uint32_t space, const uint32_t *word, uint32_t expected, uint64_t timeout)
{
    return capos_client_park(&capos_this_caller, space, word, expected, timeout);
}

int64_t cap_unpark(uint32_t space, const uint32_t *word, uint32_t most)
{
    return capos_client_unpark(&capos_this_caller, space, word, most);
}
