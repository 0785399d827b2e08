#include "stops.h"

#include <signal.h>
#include <sys/mman.h>

static void *guarded_page;
static atomic_bool stopped;
static atomic_bool resumed;

static void stay_until_resumed(int signal)
{
    int saved_errno = errno;
    if (signal == SIGSEGV)
        OK(mprotect(guarded_page, 1, PROT_READ | PROT_WRITE));
    atomic_store(&stopped, true);
    while (!atomic_load(&resumed))
        sleep_for(30 * US);
    atomic_store(&stopped, false);
    errno = saved_errno;
}

static void stop_on(int signal)
{
    struct sigaction action = {.sa_handler = stay_until_resumed, .sa_flags = SA_RESETHAND};
    atomic_store(&resumed, false);
    OK(sigaction(signal, &action, NULL));
}

void stop(const struct worker *worker)
{
    stop_on(SIGUSR2);
    OK(pthread_kill(worker->thread, SIGUSR2));
    AWAIT(atomic_load(&stopped));
}

void stop_at_next_write(void *page)
{
    guarded_page = page;
    stop_on(SIGSEGV);
    OK(mprotect(page, 1, PROT_READ));
}

struct worker *spawn_stopped_named(const char *name, void (*body)(void *), void *page)
{
    struct worker *worker = spawn_named(name, body, page, NULL, 0);
    AWAIT(atomic_load(&stopped));
    return worker;
}

void resume(void)
{
    atomic_store(&resumed, true);
    AWAIT(!atomic_load(&stopped));
}
