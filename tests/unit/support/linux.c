#include "system.h"
#include "workers.h"

#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

void *system_start(size_t size)
{
    /* Many children abort on purpose, and the default slack would round short deadlines to 50 us.
     */
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    prctl(PR_SET_TIMERSLACK, 1UL);

    void *shared = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (shared == MAP_FAILED) {
        perror("mmap");
        abort();
    }
    return shared;
}

int system_thread_id(void)
{
    return gettid();
}

void system_give_stack(pthread_attr_t *attributes, void *stack, size_t size)
{
    if (!stack)
        stack = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    REQUIRE(stack != MAP_FAILED);
    REQUIRE_EQ(pthread_attr_setstack(attributes, stack, size), 0);
}

int64_t monotonic_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000 * MS + now.tv_nsec;
}

void sleep_for(int64_t ns)
{
    int64_t end = monotonic_now() + ns;
    struct timespec until = {.tv_sec = end / (1000 * MS), .tv_nsec = end % (1000 * MS)};
    while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL) == EINTR)
        continue;
}

static void do_nothing(UNUSED int signal)
{
}

void catch_signals(int flags)
{
    struct sigaction action = {.sa_handler = do_nothing, .sa_flags = flags};
    REQUIRE_EQ(sigaction(SIGUSR1, &action, NULL), 0);
}

bool signal_unless_finished(struct worker *worker)
{
    if (PEEK(worker->finished))
        return false;
    pthread_kill(worker->thread, SIGUSR1);
    return true;
}

bool is_asleep(const struct worker *worker)
{
    char text[128] = "";
    snprintf(text, sizeof text, "/proc/self/task/%d/stat", PEEK(worker->id));
    int file = open(text, O_RDONLY);
    if (file < 0)
        return false;
    ssize_t length = read(file, text, sizeof text - 1);
    close(file);
    return length > 0 && memmem(text, (size_t)length, ") S ", 4) != NULL;
}

void use_one_cpu(void)
{
    cpu_set_t cpus;
    CPU_ZERO(&cpus);
    CPU_SET(sched_getcpu(), &cpus);
    REQUIRE_EQ(sched_setaffinity(0, sizeof cpus, &cpus), 0);
}
