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
static int session_file;

/* The other end of a pipe must see it when the program closes its own. */
void let_go_of(int stream)
{
    int null = open("/dev/null", O_RDWR | O_CLOEXEC);
    if (null >= 0 && null != stream) {
        dup2(null, stream);
        close(null);
    }
}

int above_standard_streams(int file)
{
    if (file < 0 || file > STDERR_FILENO)
        return file;
    int moved = fcntl(file, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    close(file);
    return moved;
}

static void store_command(struct session *session, char **command)
{
    for (; *command && strlen(*command) < sizeof session->command - session->command_size;
         command++) {
        memcpy(session->command + session->command_size, *command, strlen(*command) + 1);
        session->command_size += (uint32_t)strlen(*command) + 1;
    }
}

/* Programs open the memory through /proc. They inherit no descriptor that they might close or trip
 * over, and no file is left behind. Pages that nobody touches cost nothing. */
struct session *session_create(const struct options *options)
{
    session_name = format("park-run-%d-%" PRId64, getpid(), session_now());
    int file = above_standard_streams(memfd_create(session_name, MFD_CLOEXEC));
    struct session *session = MAP_FAILED;
    sighandler_t inherited_action = signal(SIGXFSZ, SIG_IGN);
    if (file >= 0 && fchmod(file, S_IRUSR | S_IWUSR) == 0 && ftruncate(file, sizeof *session) == 0)
        session = mmap(NULL, sizeof *session, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    if (session == MAP_FAILED)
        fail(EXIT_TROUBLE, "cannot make %zu MiB of shared memory to record in: %s",
             sizeof *session >> 20, strerror(errno));
    signal(SIGXFSZ, inherited_action);

    session->size = sizeof *session;
    session->pid_namespace = facts_of_path("/proc/self/ns/pid").inode;
    session->profile = options->profile;
    session->ledger.with_events = options->paths[FORMAT_TRACE] != NULL;
    session->deadlock = options->deadlock;
    session->warn_ns = options->warn_ns;
    session->lock_order = options->lock_order;
    session->began = session_now();
    store_command(session, options->command);
    session_file = file;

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
    for (size_t i = 0; i < MAX_MEMBERS; i++) {
        int32_t pid = PARK_LOAD(&session->members[i], PARK_RELAXED);
        if (pid != 0 && (pid < 0 || (kill(pid, 0) != 0 && errno == ESRCH)))
            PARK_STORE(&session->members[i], 0, PARK_RELAXED);
    }
}

bool session_has_live_threads(const struct session *session)
{
    for (uint32_t i = 1; i < session_end(&session->thread_count, MAX_THREADS); i++) {
        int32_t tid = PARK_LOAD(&session->threads[i].owner, PARK_ACQUIRE);
        if (tid > 0 && read_task(session->threads[i].pid, tid).state != 'Z')
            return true;
    }
    return false;
}

bool session_is_in_use(void)
{
    struct flock lock = {.l_type = F_WRLCK};
    return fcntl(session_file, F_OFD_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
}

char *process_name(const struct session *session, uint32_t process)
{
    const struct process *record = &session->processes[checked(process, MAX_PROCESSES)];
    return format("%.*s", (int)sizeof record->name, record->name);
}
