#include "collect.h"

#include "preload.h"
#include "text.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

static char *session_name;

int above_standard_streams(int file)
{
    if (file < 0 || file > STDERR_FILENO)
        return file;
    int moved = fcntl(file, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    close(file);
    return moved;
}

/* Programs open the memory through /proc. They inherit no descriptor that they might close or trip
 * over, and no file is left behind. Pages that nobody touches cost nothing. */
struct session *session_create(const struct options *options)
{
    session_name = format("park-run-%d-%" PRId64, getpid(), session_now());
    int file = above_standard_streams(memfd_create(session_name, MFD_CLOEXEC));
    struct session *session = MAP_FAILED;
    struct stat pid_namespace = {0};
    sighandler_t inherited_action = signal(SIGXFSZ, SIG_IGN);
    if (file >= 0 && ftruncate(file, sizeof *session) == 0)
        session = mmap(NULL, sizeof *session, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    if (session == MAP_FAILED)
        fail(EXIT_TROUBLE, "cannot make %zu MiB of shared memory to record in: %s",
             sizeof *session >> 20, strerror(errno));
    signal(SIGXFSZ, inherited_action);
    stat("/proc/self/ns/pid", &pid_namespace);

    session->size = sizeof *session;
    session->pid_namespace = pid_namespace.st_ino;
    session->profile = options->profile;
    session->trace = options->trace_path != NULL;
    session->deadlock = options->deadlock;

    char *variable = format("/proc/%d/fd/%d %s", getpid(), file, session_name);
    set_variable(SESSION_VARIABLE, variable);
    free(variable);
    return session;
}

enum verdict session_includes(pid_t pid, pid_t tid)
{
    return task_maps(pid, tid, session_name);
}

void session_sweep(struct session *session)
{
    for (uint32_t i = 1; i < session_end(&session->thread_count, MAX_THREADS); i++) {
        struct thread *thread = &session->threads[i];
        int32_t tid = PARK_LOAD(&thread->owner, PARK_ACQUIRE);
        if (tid > 0 && syscall(SYS_tgkill, thread->pid, tid, 0) != 0 && errno == ESRCH)
            thread_retire(session, thread, tid);
    }
}

size_t session_finish(struct session *session)
{
    size_t survivors = 0;
    session_sweep(session);
    for (uint32_t i = 1; i < session_end(&session->thread_count, MAX_THREADS); i++) {
        int32_t tid = PARK_LOAD(&session->threads[i].owner, PARK_ACQUIRE);
        if (tid <= 0)
            continue;
        struct tally copy = session->threads[i].tally; /* the thread may still write its own */
        tally_close(session, &copy, tid, session_now());
        survivors += read_task(session->threads[i].pid, tid).state != 'Z';
    }
    return survivors;
}

char *process_name(const struct session *session, uint32_t process)
{
    const struct process *record = &session->processes[checked(process, MAX_PROCESSES)];
    return format("%.*s", (int)sizeof record->name, record->name);
}
