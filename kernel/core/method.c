#include "method.h"

static int64_t derive(struct capos_request *request)
{
    struct capos_captable *caps = &request->self->process->caps;
    struct cap_derive limits = {request->parameters.words[0], request->parameters.words[1]};
    unsigned type;
    return capos_cap_copy(request->self->cpu, caps, request->cap_id, caps, &limits, false, &type);
}

static const struct capos_method any_methods[] = {
    {CAP_DERIVE, CAPOS_ANY_TYPE, 0, sizeof(struct cap_derive), 0, derive},
    {0},
};

const struct capos_method *capos_method_find(unsigned id)
{
    const struct capos_method *const tables[] = {
        capos_irq_methods,
        capos_thread_methods,
        capos_port_methods(),
        capos_notification_methods,
        capos_endpoint_methods,
        capos_memory_methods,
        any_methods,
    };
    for (size_t i = 0; i < sizeof tables / sizeof tables[0]; i++) {
        for (const struct capos_method *method = tables[i]; method->run; method++) {
            if (method->id == id)
                return method;
        }
    }
    return NULL;
}

static bool fits(const struct capos_method *method, const struct cap_sqe *sqe)
{
    if ((method->flags & CAPOS_OWNED) && !(sqe->flags & CAP_SQE_THREAD_OWNED))
        return false;
    return sqe->len == method->parameter_size && (sqe->len || !sqe->addr) &&
           sqe->result_len == method->result_size && (sqe->result_len || !sqe->result_addr);
}

static int64_t run(const struct capos_method *method, struct capos_request *request,
                   const struct cap_sqe *sqe)
{
    int error = 0;
    if (sqe->len)
        error = capos_copy_in(request->self, &request->parameters, sqe->addr, sqe->len);
    int64_t value = error ? error : method->run(request);
    if (value >= 0 && sqe->result_len)
        error = capos_copy_out(request->self, sqe->result_addr, request->result, sqe->result_len);
    return error ? error : value;
}

int64_t capos_method_call(struct capos_thread *self, const struct cap_sqe *sqe, bool has_credit)
{
    const struct capos_method *method = capos_method_find(sqe->method_id);
    if (!method)
        return CAP_ERR_UNSUPPORTED;
    if (!fits(method, sqe))
        return CAP_ERR_INVALID;

    struct capos_request request = {.self = self, .cap_id = sqe->cap_id};
    int error = capos_resolve(self, sqe->cap_id, method->type, 0, &request.cap);
    if (error)
        return error;
    bool blocks = capos_method_blocks(method);
    int64_t value = blocks && !has_credit ? CAP_ERR_NO_CREDIT : run(method, &request, sqe);
    capos_object_put(request.cap.object);
    return value;
}
