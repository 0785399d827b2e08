/* Starting the driver, and talking to it. */
#include "edu.h"

int64_t edu_claim(uint32_t index, struct edu_hardware *hardware)
{
    uint32_t control = cap_find_type(CAP_TYPE_IRQ_CONTROL);
    struct cap_pci_find wanted = {EDU_VENDOR, EDU_DEVICE, index};
    struct cap_pci_device found;
    int64_t error =
        cap_invoke_result(control, CAP_PCI_FIND, &wanted, sizeof wanted, &found, sizeof found);
    if (error < 0)
        return error;

    struct cap_device_range page = {found.registers.address, CAP_PAGE_SIZE};
    int64_t registers = cap_invoke(control, CAP_DEVICE_UNTYPED_CREATE, &page, sizeof page);
    if (registers < 0)
        return registers;
    int64_t handler = cap_invoke(control, CAP_IRQ_CONTROL_GET, &found.irq, sizeof found.irq);
    if (handler < 0) {
        cap_release((uint32_t)registers);
        return handler;
    }
    *hardware = (struct edu_hardware){(uint32_t)registers, (uint32_t)handler, found.irq.line};
    return 0;
}

static int64_t spawn_driver(const char *const *arguments, const struct edu_hardware *hardware,
                            uint32_t notification, uint32_t endpoint, struct edu *edu)
{
    struct cap_derive send_only = {.rights = CAP_RIGHT_SEND};
    int64_t requests = cap_invoke(endpoint, CAP_DERIVE, &send_only, sizeof send_only);
    if (requests < 0)
        return requests;

    struct cap_grant grants[] = {
        cap_grant_of("registers", hardware->registers),
        cap_grant_of("handler", hardware->handler),
        cap_grant_of("interrupt", notification),
        cap_grant_of("requests", endpoint),
        cap_grant_of("memory", cap_find_type(CAP_TYPE_VIRTUAL_MEMORY)),
        cap_grant_of("threads", cap_find_type(CAP_TYPE_THREAD_CONTROL)),
    };
    int64_t process = cap_spawn(&(struct cap_child){
        .arguments = arguments, .grants = grants, .grant_count = sizeof grants / sizeof grants[0]});
    if (process < 0) {
        cap_release((uint32_t)requests);
        return process;
    }
    *edu = (struct edu){(uint32_t)process, (uint32_t)requests};
    return 0;
}

/* Only the driver keeps the right to receive, so its clients get an error if it dies. */
int64_t edu_start(uint32_t index, const char *const *arguments, struct edu *edu)
{
    struct edu_hardware hardware;
    int64_t result = edu_claim(index, &hardware);
    if (result < 0)
        return result;

    uint32_t factory = cap_find_type(CAP_TYPE_FACTORY);
    int64_t notification = cap_invoke(factory, CAP_FACTORY_NOTIFICATION, NULL, 0);
    int64_t endpoint = cap_invoke(factory, CAP_FACTORY_ENDPOINT, NULL, 0);
    result = notification < 0 ? notification : endpoint;
    if (result >= 0)
        result =
            spawn_driver(arguments, &hardware, (uint32_t)notification, (uint32_t)endpoint, edu);

    int64_t spare[] = {hardware.registers, hardware.handler, notification, endpoint};
    for (size_t i = 0; i < sizeof spare / sizeof spare[0]; i++) {
        if (spare[i] >= 0)
            cap_release((uint32_t)spare[i]);
    }
    return result;
}

int64_t edu_factorial(const struct edu *edu, uint32_t n)
{
    struct cap_message message = {.words = {EDU_COMPUTE, n}};
    int64_t error = cap_call(edu->endpoint, CAP_FOREVER, &message);
    if (error == 0)
        error = (int64_t)message.words[0];
    return error < 0 ? error : (int64_t)message.words[1];
}

int64_t edu_stop(const struct edu *edu)
{
    cap_send(edu->endpoint, CAP_FOREVER, &(struct cap_message){.words = {EDU_STOP}});
    int64_t status = cap_wait_for_exit(edu->process, CAP_FOREVER);
    cap_release(edu->endpoint);
    cap_release(edu->process);
    return status;
}
