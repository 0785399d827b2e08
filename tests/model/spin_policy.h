/* The answers that the model's spin policy gives for free. Any other costs a deviation. */
#ifndef MODEL_SPIN_POLICY_H
#define MODEL_SPIN_POLICY_H

#include <stdbool.h>

/* Only a scenario's setup may write it. */
extern struct spin_policy {
    bool bias;       /* a reader that meets others biases the lock */
    bool crowd;      /* callers of park_mutex_run publish at once */
    bool eager;      /* it is a failure if a thread stands aside */
    bool long_queue; /* any queue of a mutex is long */
    unsigned urgent; /* a bit for each thread that has a real-time priority */
} spin_policy;

#endif
