/* The whole seam on Windows 8 and later. Its calls keep GetLastError, as others keep errno. */
#ifdef _WIN32
#ifndef WIN32_LEAN_AND_MEAN
#define WIN32_LEAN_AND_MEAN
#endif
#if !defined(_WIN32_WINNT) || _WIN32_WINNT < 0x0602
#undef _WIN32_WINNT
#define _WIN32_WINNT 0x0602
#endif

#include "backend.h"

#include <errno.h>
#include <stdlib.h>
#include <windows.h>

/* Rounds up, since a timeout of 0 would turn the end of every timed wait into a busy loop. */
static DWORD to_milliseconds(int64_t timeout)
{
    if (timeout == PARK_NEVER)
        return INFINITE;
    int64_t ms = (timeout - 1) / 1000000 + 1;
    return ms < INT32_MAX ? (DWORD)ms : INT32_MAX;
}

/* No signal handler ever runs on a sleeping thread. */
bool park_backend_wait(const uint32_t *word, uint32_t expected, int64_t timeout, bool interruptible)
{
    (void)interruptible;
    DWORD saved_error = GetLastError();
    WaitOnAddress((void *)word, &expected, sizeof expected, to_milliseconds(timeout));
    SetLastError(saved_error);
    return false;
}

/* Windows does not say whether there was a sleeper. */
bool park_backend_wake(const uint32_t *word, bool all)
{
    if (all)
        WakeByAddressAll((void *)word);
    else
        WakeByAddressSingle((void *)word);
    return true;
}

const bool park_backend_sees_stops = false;

/* In two parts, because the count times 10^9 overflows within an hour. */
int64_t park_backend_now(void)
{
    const int64_t second = 1000000000;
    LARGE_INTEGER count;
    LARGE_INTEGER rate;
    QueryPerformanceCounter(&count);
    QueryPerformanceFrequency(&rate);
    return count.QuadPart / rate.QuadPart * second +
           count.QuadPart % rate.QuadPart * second / rate.QuadPart;
}

unsigned park_backend_priority(void)
{
    return 0;
}

/* A dead thread's id may be used again at once, so the time goes in too. */
uintptr_t park_backend_thread(void)
{
    return GetCurrentThreadId() + (uintptr_t)park_backend_now() * 0x9e3779b1U;
}

int *park_backend_errno(void)
{
    return &errno;
}

void park_backend_after_fork(void)
{
}

void park_backend_abort(const char *line, size_t length)
{
    DWORD written;
    WriteFile(GetStdHandle(STD_ERROR_HANDLE), line, (DWORD)length, &written, NULL);
    abort();
}
#endif
