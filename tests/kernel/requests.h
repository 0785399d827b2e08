/* What a process does with its ring, one step at a time. */
#ifndef KERNEL_REQUESTS_H
#define KERNEL_REQUESTS_H

#include "rig.h"

#define NO_CQE INT32_MIN

/* Each has a user_data of its own. */
struct cap_sqe nop_sqe(void);
struct cap_sqe park_sqe(const struct actor *owner, const void *word, uint32_t expected,
                        uint64_t timeout);
struct cap_sqe unpark_sqe(const struct process *process, const void *word, uint32_t most);
struct cap_sqe call_sqe(const struct actor *owner, uint32_t cap, unsigned method,
                        const void *parameters, uint32_t size);

/* Returns its user_data. */
uint64_t submit(struct process *process, struct cap_sqe sqe);

/* A cap_enter that waits for nothing. */
#define ENTER(actor) SYS(actor, CAP_SYS_ENTER, 0, 0)

uint32_t sq_pending(const struct process *process);
uint32_t cq_ready(const struct process *process);

/* Reads all CQEs, and takes the one with this user_data, if any. Two of them fail the test. */
struct cap_cqe claim(struct process *process, uint64_t user_data);
#define result_of(process, user_data) (claim(process, user_data).result)

/* Submits, enters and claims. Returns an error, a park result, a count or a CALL's value. */
int64_t perform(struct actor *actor, struct cap_sqe sqe);

/* Leaves the CQ with room for only this many more CQEs, credits counted. */
void fill_cq(struct process *process, uint32_t room);

/* A new thread that is blocked in a park on a word that is 0. */
struct sleeper {
    struct actor *actor;
    uint64_t user_data;
};
struct sleeper sleep_in(struct process *process, struct cap_sqe sqe);
struct sleeper sleep_on(struct process *process, const void *word, uint64_t timeout);

/* The result in its one CQE. Its cap_enter must have returned. */
int32_t outcome(struct sleeper sleeper);

#define wake(process, word, most) perform((process)->main, unpark_sqe(process, word, most))

/* Methods with no parameter, and with one. */
int64_t ask(struct actor *actor, uint32_t cap, unsigned method);
int64_t tell(struct actor *actor, uint32_t cap, unsigned method, uint64_t value);

int64_t derive(struct actor *actor, uint32_t cap, uint64_t rights, uint64_t badge);
int64_t release(struct actor *actor, uint32_t cap);
#define interrupt(actor) \
    tell((actor)->process->main, (actor)->process->control, CAP_THREAD_INTERRUPT, (actor)->id)

/* Objects of `home`. */
uint32_t new_notification(void);
uint32_t new_endpoint(void);
uint32_t new_memory(size_t pages);

/* A new notification, which is bound to the thread. */
uint32_t bind_new_notification(struct actor *actor);

/* By `me`. Each must succeed. */
void signal_bits(uint32_t notification, uint64_t bits);
uint64_t poll_bits(uint32_t notification);

#endif
