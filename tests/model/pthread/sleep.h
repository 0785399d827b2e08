/* What scenarios can ask of the model's lib/pthread/protocol/sleep.h. */
#ifndef MODEL_PTHREAD_SLEEP_H
#define MODEL_PTHREAD_SLEEP_H

#include "../scenario.h"
#include "pthread/protocol/sleep.h"

/* For the calling thread's next wait, which may time out at any step. */
struct preload_timeout model_timeout(void);

/* Makes the wakes of this scenario order memory, as Linux's do. Only fairness may rest on that. */
void model_order_wakes(void);

/* Whether, since the last call, the clock has jumped, or a sleep has ended spuriously or by the
 * library's timer. */
bool model_was_disturbed(void);

#endif
