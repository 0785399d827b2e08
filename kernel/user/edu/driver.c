/* The driver's process. One Recv gives it both its clients' requests and its interrupt. */
#include "edu.h"

enum {
    INTERRUPT_WHEN_DONE = 0x80, /* in EDU_STATUS */
    DONE = 1,                   /* in EDU_IRQ_CAUSES */
    MOST_JOBS = 64
};

struct job {
    uint64_t ticket;
    uint32_t n;
};

/* The device works on the job at `head`. */
struct driver {
    volatile uint32_t *registers;
    uint32_t handler;
    struct job jobs[MOST_JOBS];
    uint32_t head;
    uint32_t tail;
    uint64_t own_interrupts;
    uint64_t other_interrupts;
};

static const struct cap_message no_reply;

static struct cap_message reply(uint64_t ticket, int64_t error, uint64_t first, uint64_t second)
{
    return (struct cap_message){.words = {(uint64_t)error, first, second}, .ticket = ticket};
}

static void start_job(struct driver *driver)
{
    driver->registers[EDU_FACTORIAL] = driver->jobs[driver->head % MOST_JOBS].n;
}

/* The device must let go of the line before the handler is acknowledged, or it fires again. */
static struct cap_message serve_interrupt(struct driver *driver)
{
    uint32_t causes = driver->registers[EDU_IRQ_CAUSES];
    if (causes) {
        driver->registers[EDU_IRQ_LOWER] = causes;
        driver->own_interrupts++;
    } else {
        /* Another device holds the line, and its driver needs a turn. */
        driver->other_interrupts++;
        cap_yield();
    }
    cap_invoke(driver->handler, CAP_IRQ_HANDLER_ACK, NULL, 0);
    if (!(causes & DONE) || driver->head == driver->tail)
        return no_reply;

    uint64_t ticket = driver->jobs[driver->head++ % MOST_JOBS].ticket;
    uint32_t result = driver->registers[EDU_FACTORIAL];
    if (driver->head != driver->tail)
        start_job(driver);
    return reply(ticket, 0, result, 0);
}

static struct cap_message serve_request(struct driver *driver, const struct cap_message *request)
{
    if (request->words[0] == EDU_COUNT)
        return reply(request->ticket, 0, driver->own_interrupts, driver->other_interrupts);
    if (request->words[0] != EDU_COMPUTE || request->words[1] > UINT32_MAX)
        return reply(request->ticket, CAP_ERR_INVALID, 0, 0);
    if (driver->tail - driver->head == MOST_JOBS)
        return reply(request->ticket, CAP_ERR_BUSY, 0, 0);

    driver->jobs[driver->tail++ % MOST_JOBS] =
        (struct job){request->ticket, (uint32_t)request->words[1]};
    if (driver->tail - driver->head == 1)
        start_job(driver);
    return no_reply;
}

static int64_t set_up(struct driver *driver)
{
    uint32_t notification = cap_find_name("interrupt");
    driver->handler = cap_find_name("handler");

    int64_t result = cap_invoke_value(cap_find_type(CAP_TYPE_THREAD_CONTROL),
                                      CAP_THREAD_BIND_NOTIFICATION, notification);
    if (result >= 0)
        result = cap_invoke_value(driver->handler, CAP_IRQ_HANDLER_SET_NOTIFICATION, notification);
    if (result >= 0)
        result = cap_map(NULL, CAP_PAGE_SIZE, CAP_PROT_READ | CAP_PROT_WRITE,
                         cap_find_name("registers"), 0);
    if (result < 0)
        return result;
    driver->registers = (volatile uint32_t *)result;
    driver->registers[EDU_STATUS] = INTERRUPT_WHEN_DONE;
    return 0;
}

int64_t edu_drive(void)
{
    struct driver driver = {0};
    struct cap_message message = no_reply;
    uint32_t endpoint = cap_find_name("requests");

    int64_t result = set_up(&driver);
    while (result >= 0) {
        result = cap_reply_recv(endpoint, CAP_FOREVER, &message);
        if (result == CAP_RECV_NOTIFIED)
            message = serve_interrupt(&driver);
        else if (result == CAP_RECV_MESSAGE && message.words[0] == EDU_STOP)
            return 0;
        else if (result == CAP_RECV_MESSAGE)
            message = serve_request(&driver, &message);
    }
    return result;
}
