#include "unwrapped.h"

#include <park/detail/atomic.h>

#include <dlfcn.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

static void *glibc_clock;

/* A look-up by version passes over a wrapper. */
__attribute__((constructor(101))) static void find_glibc_clock(void)
{
    PARK_STORE(&glibc_clock, dlvsym(RTLD_NEXT, "clock_gettime", "GLIBC_2.17"), PARK_RELAXED);
}

int64_t session_now(void)
{
    int (*read_clock)(clockid_t, struct timespec *);
    *(void **)&read_clock = PARK_LOAD(&glibc_clock, PARK_RELAXED);
    struct timespec now = {0};
    if (read_clock)
        read_clock(CLOCK_MONOTONIC, &now);
    else
        syscall(SYS_clock_gettime, CLOCK_MONOTONIC, &now);
    return to_ns(now);
}

static struct file_facts facts_at(int folder, const char *path, int flags)
{
    struct statx status = {0};
    if (syscall(SYS_statx, folder, path, flags, STATX_BASIC_STATS, &status) != 0)
        return (struct file_facts){0};
    return (struct file_facts){
        .inode = status.stx_ino,
        .size = (int64_t)status.stx_size,
        .modified_ns = status.stx_mtime.tv_sec * 1000000000 + status.stx_mtime.tv_nsec,
        .owner = status.stx_uid,
    };
}

struct file_facts facts_of_path(const char *path)
{
    return facts_at(AT_FDCWD, path, 0);
}

struct file_facts facts_of_descriptor(int file)
{
    return facts_at(file, "", AT_EMPTY_PATH);
}
