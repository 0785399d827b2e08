/* A semaphore for one thread's wakes. A mutex or a condition would be libpark's under the preload.
 */
#ifndef STRESS_POSIX_WAKES_H
#define STRESS_POSIX_WAKES_H

#ifdef __APPLE__
/* Its sem_init always fails. */
#include <dispatch/dispatch.h>

typedef dispatch_semaphore_t wake_count;
#define WAKES_INIT(wakes) (*(wakes) = dispatch_semaphore_create(0))
#define WAKES_DESTROY(wakes) dispatch_release(*(wakes))
#define WAKES_POST(wakes) dispatch_semaphore_signal(*(wakes))
#define WAKES_WAIT(wakes) dispatch_semaphore_wait(*(wakes), DISPATCH_TIME_FOREVER)
#else
#include <semaphore.h>

typedef sem_t wake_count;
#define WAKES_INIT(wakes) sem_init(wakes, 0, 0)
#define WAKES_DESTROY(wakes) sem_destroy(wakes)
#define WAKES_POST(wakes) sem_post(wakes)
#define WAKES_WAIT(wakes) sem_wait(wakes)
#endif

#endif
