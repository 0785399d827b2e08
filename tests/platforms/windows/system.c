/* What tests/unit/support/linux.c is on Linux. winpthreads supplies the threads. */
#ifdef _WIN32
#include "system.h"

#include "workers.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <windows.h>

void *system_start(size_t size)
{
    return calloc(1, size);
}

int system_thread_id(void)
{
    return (int)GetCurrentThreadId();
}

void system_give_stack(UNUSED pthread_attr_t *attributes, UNUSED void *stack, UNUSED size_t size)
{
    skip_for_lack_of("threads on a stack of the caller's");
}

int64_t monotonic_now(void)
{
    LARGE_INTEGER count;
    LARGE_INTEGER rate;
    QueryPerformanceCounter(&count);
    QueryPerformanceFrequency(&rate);
    return (int64_t)((__int128)count.QuadPart * 1000 * MS / rate.QuadPart);
}

/* Unlike Sleep, it takes less than a millisecond, and wine keeps to that. */
LONG NTAPI NtDelayExecution(BOOLEAN alertable, const LARGE_INTEGER *interval);

void sleep_for(int64_t ns)
{
    for (int64_t end = monotonic_now() + ns; ns > 0; ns = end - monotonic_now())
        NtDelayExecution(FALSE, &(LARGE_INTEGER){.QuadPart = -1 - ns / 100});
}

void catch_signals(UNUSED int flags)
{
    skip_for_lack_of("signals");
}

bool signal_unless_finished(UNUSED struct worker *worker)
{
    skip_for_lack_of("signals");
}

/* By thread ID, which is a multiple of 4. The linker sends libpark's sleeps through the wrapper. */
static atomic_bool sleeping[1 << 16];

static atomic_bool *sleep_flag(int id)
{
    return &sleeping[(unsigned)id / 4 % COUNT_OF(sleeping)];
}

BOOL WINAPI __real_WaitOnAddress(volatile void *word, void *expected, SIZE_T size, DWORD ms);

BOOL WINAPI __wrap_WaitOnAddress(volatile void *word, void *expected, SIZE_T size, DWORD ms)
{
    /* A timeout that was rounded down to 0 would make a busy loop of the end of a wait. */
    REQUIRE(ms != 0);
    POKE(*sleep_flag(system_thread_id()), true);
    BOOL woken = __real_WaitOnAddress(word, expected, size, ms);
    POKE(*sleep_flag(system_thread_id()), false);
    return woken;
}

bool is_asleep(const struct worker *worker)
{
    return PEEK(*sleep_flag(PEEK(worker->id)));
}

void use_one_cpu(void)
{
    DWORD_PTR allowed;
    DWORD_PTR all;
    REQUIRE(GetProcessAffinityMask(GetCurrentProcess(), &allowed, &all));
    REQUIRE(SetProcessAffinityMask(GetCurrentProcess(), allowed & -allowed));
}

void *mmap(void *address, size_t size, int protection, UNUSED int flags, UNUSED int file,
           UNUSED long offset)
{
    return VirtualAlloc(address, size, MEM_RESERVE | MEM_COMMIT,
                        protection == PROT_NONE ? PAGE_NOACCESS : PAGE_READWRITE);
}

int munmap(void *address, UNUSED size_t size)
{
    return VirtualFree(address, 0, MEM_RELEASE) ? 0 : -1;
}
#endif
