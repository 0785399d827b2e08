/* Finds the session, and gives each process and thread its record when it first needs one. */
#include "recorder.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

struct session *session;
struct process_state *this_process;
RECORDER_LOCAL struct thread_state this_thread;

enum {
    UNTRIED,
    ATTACHING,
    ATTACHED,
    UNOBSERVED,

    /* glibc keeps the values of this many keys in the thread itself, and allocates for others. */
    KEYS_WITHOUT_ALLOCATION = 32
};

static int attachment;
static pthread_key_t exit_key;
static bool has_exit_key;

/* Once park-run is gone, its process id and so the path may be another's. */
static int open_if_named(const char *path, const char *name)
{
    char target[128];
    long length = syscall(SYS_readlinkat, AT_FDCWD, path, target, sizeof target - 1);
    target[length < 0 ? 0 : length] = '\0';
    if (!strstr(target, name))
        return -1;
    return (int)syscall(SYS_openat, AT_FDCWD, path, O_RDWR | O_CLOEXEC);
}

/* Of a daemon's run, a child of park-run keeps the memory, under the same descriptor. `suffix` is
 * "/fd/N". Any user can give memory any name, so the owner must be this one. */
static int open_from_keeper(const char *suffix, const char *name)
{
    _Alignas(struct dirent64) char entries[1024];
    int file = -1;
    long folder = syscall(SYS_openat, AT_FDCWD, "/proc", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    long size;
    while (file < 0 && (size = syscall(SYS_getdents64, folder, entries, sizeof entries)) > 0) {
        for (long at = 0; at < size && file < 0;) {
            const struct dirent64 *entry = (const void *)(entries + at);
            char path[96];
            at += entry->d_reclen;
            if (strlen(entry->d_name) > 16)
                continue;
            stpcpy(stpcpy(stpcpy(path, "/proc/"), entry->d_name), suffix);
            file = open_if_named(path, name);
            if (file >= 0 && facts_of_descriptor(file).owner != syscall(SYS_geteuid)) {
                syscall(SYS_close, file);
                file = -1;
            }
        }
    }
    syscall(SYS_close, folder);
    return file;
}

static int open_session(const char *variable)
{
    char path[64];
    const char *name = strchr(variable, ' ');
    if (!name || (size_t)(name - variable) >= sizeof path)
        return -1;
    memcpy(path, variable, (size_t)(name - variable));
    path[name - variable] = '\0';
    int file = open_if_named(path, name + 1);
    const char *suffix = strstr(path, "/fd/");
    return file < 0 && suffix ? open_from_keeper(suffix, name + 1) : file;
}

static bool map_session(void)
{
    const char *variable = getenv(SESSION_VARIABLE);
    int file = variable ? open_session(variable) : -1;
    if (file < 0)
        return false;
    syscall(SYS_fcntl, file, F_OFD_SETLK, &(struct flock){.l_type = F_RDLCK});
    struct session *shared =
        mmap(NULL, sizeof *shared, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    syscall(SYS_close, file);
    if (shared == MAP_FAILED)
        return false;
    struct process_state *own =
        mmap(NULL, sizeof *own, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (shared->size != sizeof *shared || own == MAP_FAILED ||
        madvise(own, sizeof *own, MADV_WIPEONFORK) != 0) {
        munmap(shared, sizeof *shared);
        return false;
    }
    madvise(shared, sizeof *shared, MADV_DONTDUMP);
    session = shared;
    PARK_STORE(&this_process, own, PARK_RELEASE);
    return true;
}

/* park-run takes a thread for dead if it cannot find its id. Without /proc, as after a chroot, it
 * is taken on trust that the ids mean the same there. */
static bool shares_pid_namespace(void)
{
    uint64_t own = facts_of_path("/proc/self/ns/pid").inode;
    return own == 0 || own == session->pid_namespace;
}

/* The main thread's id lives on after an exec, so park-run cannot see that its record is stale. */
static void retire_previous_program(void)
{
    int32_t pid = getpid();
    for (uint32_t i = 1; i < session_end(&session->thread_count, MAX_THREADS); i++) {
        if (PARK_LOAD(&session->threads[i].owner, PARK_RELAXED) == pid)
            thread_retire(session, &session->threads[i], pid);
    }
}

/* A thread that comes while another attaches goes unrecorded for that one call. */
static bool attach(void)
{
    int state = PARK_LOAD(&attachment, PARK_ACQUIRE);
    /* The environment is not there before the C library's own constructor. */
    if (state != UNTRIED || !environ || !PARK_CAS(&attachment, &state, ATTACHING, PARK_ACQUIRE))
        return state == ATTACHED;
    bool attached = map_session() && shares_pid_namespace();
    if (attached) {
        retire_previous_program();
        PARK_FETCH_ADD(&session->programs_attached, 1, PARK_RELAXED);
    }
    PARK_STORE(&attachment, attached ? ATTACHED : UNOBSERVED, PARK_RELEASE);
    return attached;
}

static uint32_t register_process(void)
{
    uint32_t known = PARK_LOAD(&this_process->process, PARK_ACQUIRE);
    if (known != 0 || !shares_pid_namespace())
        return known;
    uint32_t index = session_take(&session->process_count, MAX_PROCESSES);
    if (index == 0)
        return 0;
    struct process *process = &session->processes[index];
    process->pid = getpid();
    strncpy(process->name, program_invocation_short_name, sizeof process->name - 1);
    if (PARK_CAS(&this_process->process, &known, index, PARK_RELEASE))
        return index;
    return known;
}

static struct thread *take_thread_record(void)
{
    do {
        for (uint32_t i = 1; i < session_end(&session->thread_count, MAX_THREADS); i++) {
            struct thread *thread = &session->threads[i];
            int32_t owner = PARK_LOAD(&thread->owner, PARK_RELAXED);
            if (owner == 0 && PARK_CAS(&thread->owner, &owner, THREAD_BUSY, PARK_ACQUIRE))
                return thread;
        }
    } while (session_take(&session->thread_count, MAX_THREADS) != 0);
    return NULL;
}

static void name_thread(uint32_t process, int32_t tid)
{
    uint32_t index = session_take(&session->thread_name_count, MAX_THREAD_NAMES);
    if (index == 0)
        return;
    struct thread_name *name = &session->thread_names[index];
    syscall(SYS_prctl, PR_GET_NAME, name->text, 0, 0, 0);
    name->tid = tid;
    PARK_STORE(&name->process, process, PARK_RELEASE);
}

static struct thread *join_session(void)
{
    uint32_t process = register_process();
    struct thread *thread = process != 0 ? take_thread_record() : NULL;
    if (!thread) {
        PARK_FETCH_ADD(&session->threads_lost, 1, PARK_RELAXED);
        PARK_STORE(&session->processes[process].lost_threads, true, PARK_RELAXED);
        this_thread.lost = true;
        return NULL;
    }
    int32_t tid = (int32_t)syscall(SYS_gettid);
    thread->pid = getpid();
    thread->process = process;
    thread->handle = (uint64_t)pthread_self();
    PARK_STORE(&thread->owner, tid, PARK_RELEASE);
    if (session->ledger.with_events)
        name_thread(process, tid);
    if (PARK_LOAD(&has_exit_key, PARK_ACQUIRE))
        pthread_setspecific(exit_key, thread);
    this_thread.record = thread;
    this_thread.process = process;
    this_thread.unloads = 0;
    return thread;
}

struct thread *register_thread(void)
{
    static RECORDER_LOCAL bool registering; /* an interposed mmap may lock */
    if (registering || this_thread.lost)
        return NULL;
    int saved_errno = errno;
    registering = true;
    struct thread *thread = attach() ? join_session() : NULL;
    registering = false;
    errno = saved_errno;
    return thread;
}

/* park-run would free the record too, but threads can come and go faster than it looks. */
static void leave_session(void *record)
{
    struct thread *thread = record;
    if (thread != this_thread.record ||
        this_thread.process != PARK_LOAD(&this_process->process, PARK_RELAXED) ||
        thread->holds_end != 0) /* a later destructor may release those */
        return;
    this_thread.record = NULL;
    thread_retire(session, thread, thread->owner);
}

/* So that park-run looks for threads in other futexes here, though none may ever wait in ours. */
static void become_member(void)
{
    int saved_errno = errno;
    int32_t pid = getpid();
    for (uint32_t i = shares_pid_namespace() ? 0 : MAX_MEMBERS; i < MAX_MEMBERS; i++) {
        int32_t member = PARK_LOAD(&session->members[i], PARK_RELAXED);
        if (member == pid ||
            (member == 0 && PARK_CAS(&session->members[i], &member, pid, PARK_RELAXED)))
            break;
    }
    errno = saved_errno;
}

/* Now, because the program may give up the right to open the session. */
__attribute__((constructor)) static void start(void)
{
    int saved_errno = errno;
    if (attach()) {
        if (pthread_key_create(&exit_key, leave_session) == 0)
            PARK_STORE(&has_exit_key, exit_key < KEYS_WITHOUT_ALLOCATION, PARK_RELEASE);
        become_member();
        pthread_atfork(NULL, NULL, become_member);
    }
    errno = saved_errno;
}
