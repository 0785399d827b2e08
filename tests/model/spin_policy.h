/* The answers that the model's spin policy gives for free. Any other costs a deviation. */
#ifndef MODEL_SPIN_POLICY_H
#define MODEL_SPIN_POLICY_H

#include <stdbool.h>

/* Only a scenario's setup may write it. */
extern struct spin_policy {
    bool outrun; /* a lost spin for a lock reports that the lock is hot */
    bool bias;   /* a reader that meets others biases the lock */
} spin_policy;

#endif
