#include "tsan.h"

#include "fork.h"

#include "backend.h"
#include "lot/queue.h"
#include "policy/spin.h"
#include "runtime.h"

#include <park/lot.h>

void park_after_fork(void)
{
    PARK_ANNOTATE(after_fork, NULL);
    park_backend_after_fork();
    park_fork_generation++;
    park_queues_after_fork();
    park_spin_after_fork();
    park_once_after_fork();
    park_notifications_after_fork();
    park_requests_after_fork();
    park_rwmutex_after_fork();
}
