/* The callers that a server owes a reply, and the priority that they lend it. */
#ifndef CAPOS_CORE_REPLY_H
#define CAPOS_CORE_REPLY_H

#include "endpoint.h"

/* Makes a call SERVED, under its endpoint's lock. Returns its ticket. */
uint64_t capos_reply_owe(struct capos_thread *server, struct capos_transfer *call);

/* Does nothing if the caller has stopped waiting. */
void capos_reply(struct capos_thread *self, uint64_t ticket, const uint64_t *words);

/* Fails all the calls that an exiting thread has not answered. */
void capos_reply_fail_all(struct capos_thread *self);

/* For the caller of a call that is SERVED, or has since become DONE. Ending it makes it DONE. */
void capos_reply_set_loan(struct capos_transfer *call, unsigned priority);
void capos_reply_end(struct capos_transfer *call, int error);

/* Sets the priority that the thread has without any loan. */
void capos_reply_set_own_priority(struct capos_thread *self, unsigned priority);

#endif
