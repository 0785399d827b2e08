#include "child.h"

#include "workers.h"

#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

struct outcome run_child(pid_t (*fork_function)(void), void (*body)(void))
{
    int errors = memfd_create("errors", 0);
    REQUIRE(errors >= 0);
    note_wait("for a child process");
    pid_t child = fork_function();
    REQUIRE(child >= 0);
    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, (unsigned long)SIGKILL);
        dup2(errors, STDERR_FILENO);
        forget_workers();
        body();
        _exit(0);
    }
    struct outcome outcome = {0};
    REQUIRE_EQ(waitpid(child, &outcome.status, 0), child);
    REQUIRE(pread(errors, outcome.errors, sizeof outcome.errors - 1, 0) >= 0);
    close(errors);
    return outcome;
}

void require_success(struct outcome outcome)
{
    if (outcome.status != 0)
        fail("the child ended with status %#x, saying:\n%s", outcome.status, outcome.errors);
}

void require_child_succeeds(void (*body)(void))
{
    require_success(run_child(fork, body));
}

void require_child_dies_saying(void (*body)(void), const char *text)
{
    struct outcome outcome = run_child(fork, body);
    if (outcome.status == 0 || !strstr(outcome.errors, text))
        fail("expected the child to die saying \"%s\"; it ended with status %#x, saying:\n%s", text,
             outcome.status, outcome.errors);
}

void require_misuse(void (*body)(void), const char *function, const char *cause,
                    const void *address)
{
    char line[256];
    snprintf(line, sizeof line, "libpark: %s: %s (%p)\n", function, cause, address);
    struct outcome outcome = run_child(fork, body);
    bool aborted = WIFSIGNALED(outcome.status) && WTERMSIG(outcome.status) == SIGABRT;
    if (!aborted || strcmp(outcome.errors, line) != 0)
        fail("expected an abort with:\n%sthe child ended with status %#x, saying:\n%s", line,
             outcome.status, outcome.errors);
}
