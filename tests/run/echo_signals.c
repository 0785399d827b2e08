/* Prints its process id, and then the number of each signal that it gets, lowest first. */
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

int main(void)
{
    sigset_t caught;
    sigfillset(&caught);
    sigdelset(&caught, SIGTERM);
    sigdelset(&caught, SIGTSTP);
    sigdelset(&caught, SIGCONT);
    sigprocmask(SIG_BLOCK, &caught, NULL);
    for (int number = getpid();; sigwait(&caught, &number))
        dprintf(STDOUT_FILENO, "%d\n", number);
}
