/* Round trips between two threads, through notifications and through an endpoint. */
#include "figures.h"

struct pair {
    uint32_t ping, pong;
};

static void ping(void *argument)
{
    const struct pair *pair = argument;
    uint64_t bits;
    must("Signal", cap_signal(pair->ping, 1));
    must("Wait", cap_wait(pair->pong, CAP_FOREVER, &bits));
}

static void *pong(void *argument)
{
    const struct pair *pair = argument;
    for (int i = 0; i < OPERATIONS; i++) {
        uint64_t bits;
        must("Wait", cap_wait(pair->ping, CAP_FOREVER, &bits));
        must("Signal", cap_signal(pair->pong, bits));
    }
    return NULL;
}

void measure_notification_round_trip(void)
{
    struct pair pair = {make_object(CAP_FACTORY_NOTIFICATION),
                        make_object(CAP_FACTORY_NOTIFICATION)};
    pthread_t partner = start_partner(pong, &pair);
    time_each("", "notification_round_trip", ping, &pair);
    pthread_join(partner, NULL);
}

static void call(void *endpoint)
{
    struct cap_message message = {.words = {1}};
    must("Call", cap_call(*(uint32_t *)endpoint, CAP_FOREVER, &message));
    if (message.words[0] != 2)
        give_up("Call", "the reply is wrong");
}

/* A message that wants no reply ends it. */
static void *serve(void *argument)
{
    uint32_t endpoint = *(uint32_t *)argument;
    struct cap_message message;
    must("Recv", cap_recv(endpoint, CAP_FOREVER, &message));
    while (message.ticket != 0) {
        message.words[0]++;
        must("ReplyRecv", cap_reply_recv(endpoint, CAP_FOREVER, &message));
    }
    return NULL;
}

void measure_call_round_trip(void)
{
    uint32_t endpoint = make_object(CAP_FACTORY_ENDPOINT);
    pthread_t server = start_partner(serve, &endpoint);
    time_each("", "call_round_trip", call, &endpoint);
    must("Send", cap_send(endpoint, CAP_FOREVER, &(struct cap_message){0}));
    pthread_join(server, NULL);
}
