/* The platform of park-stress on Windows 8 and later. */
#ifdef _WIN32
#define WIN32_LEAN_AND_MEAN

#include "platform.h"

#include <process.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <windows.h>

struct platform_thread {
    HANDLE handle;
    void (*body)(struct platform_thread *self, void *arg);
    void *arg;
    uint32_t woken;
};

static const char *last_words;

static void say_last_words(void)
{
    const char *line = __atomic_load_n(&last_words, __ATOMIC_RELAXED);
    if (line)
        platform_write(PLATFORM_LOG, line, strlen(line));
}

static void on_abort(int number)
{
    (void)number;
    say_last_words();
}

/* Ends the process, where the system would offer a debugger and wait for an answer. */
static LONG WINAPI on_fault(EXCEPTION_POINTERS *fault)
{
    (void)fault;
    say_last_words();
    return EXCEPTION_EXECUTE_HANDLER;
}

void platform_set_last_words(const char *line)
{
    __atomic_store_n(&last_words, line, __ATOMIC_RELAXED);
    (void)signal(SIGABRT, on_abort);
    SetUnhandledExceptionFilter(on_fault);
}

static unsigned __stdcall thread_main(void *arg)
{
    struct platform_thread *self = arg;
    self->body(self, self->arg);
    return 0;
}

const char *platform_thread_start(struct platform_thread **thread,
                                  void (*body)(struct platform_thread *self, void *arg), void *arg)
{
    struct platform_thread *made = malloc(sizeof *made);
    if (!made)
        return "out of memory";
    *made = (struct platform_thread){.body = body, .arg = arg};
    made->handle = (HANDLE)_beginthreadex(NULL, 0, thread_main, made, 0, NULL);
    if (!made->handle) {
        free(made);
        return "the limit on threads or memory is reached";
    }
    *thread = made;
    return NULL;
}

void platform_thread_join(struct platform_thread *thread)
{
    WaitForSingleObject(thread->handle, INFINITE);
    CloseHandle(thread->handle);
    free(thread);
}

void platform_thread_sleep(struct platform_thread *self)
{
    uint32_t asleep = 0;
    while (!__atomic_exchange_n(&self->woken, 0, __ATOMIC_ACQUIRE))
        WaitOnAddress(&self->woken, &asleep, sizeof asleep, INFINITE);
}

void platform_thread_wake(struct platform_thread *thread)
{
    __atomic_store_n(&thread->woken, 1, __ATOMIC_RELEASE);
    WakeByAddressSingle(&thread->woken);
}

void platform_yield(void)
{
    SwitchToThread();
}

/* The shortest Sleep lasts until the next tick, of up to 15.6 ms. */
void platform_sleep_for(int64_t ns)
{
    int64_t end = platform_now() + ns;
    if (ns >= MILLISECOND)
        Sleep((DWORD)(ns / MILLISECOND));
    while (platform_now() < end)
        SwitchToThread();
}

int64_t platform_now(void)
{
    LARGE_INTEGER count;
    LARGE_INTEGER rate;
    QueryPerformanceCounter(&count);
    QueryPerformanceFrequency(&rate);
    lldiv_t seconds = lldiv(count.QuadPart, rate.QuadPart);
    return seconds.quot * SECOND + seconds.rem * SECOND / rate.QuadPart;
}

void *platform_allocate(size_t size)
{
    return calloc(1, size);
}

void platform_free(void *memory)
{
    free(memory);
}

bool platform_write(enum platform_stream stream, const char *text, size_t length)
{
    HANDLE file = GetStdHandle(stream == PLATFORM_REPORT ? STD_OUTPUT_HANDLE : STD_ERROR_HANDLE);
    DWORD written;
    return WriteFile(file, text, (DWORD)length, &written, NULL) && written == length;
}

/* The progress line needs a console that takes escape sequences. */
bool platform_log_is_terminal(void)
{
    DWORD mode;
    return GetConsoleMode(GetStdHandle(STD_ERROR_HANDLE), &mode) &&
           (mode & ENABLE_VIRTUAL_TERMINAL_PROCESSING);
}

unsigned platform_cpus(void)
{
    return GetActiveProcessorCount(ALL_PROCESSOR_GROUPS);
}

const char *platform_obstacle(enum condition condition, bool pthread)
{
    (void)pthread;
    if (condition == CLOBBER_ERRNO || condition == STOP_THREADS)
        return "it needs signals, and Windows has none";
    return condition == BUSY_NEIGHBOURS ? NULL : "it needs Linux";
}

/* These two serve signals, and so are never called. */

void platform_thread_interrupt(struct platform_thread *thread)
{
    (void)thread;
    abort();
}

void platform_require_interrupts(int status)
{
    (void)status;
    abort();
}
#endif
