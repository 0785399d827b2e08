// Unwinding through the library: an exception out of once, and a cancellation that must run the
// destructors of a thread in a condition wait. Speaks TAP.
#include <pthread.h>
#include <unistd.h>

#include <cstdio>
#include <mutex>

namespace
{

std::once_flag flag;
pthread_mutex_t mutex = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
pthread_cond_t cond = PTHREAD_COND_INITIALIZER;
int runs;
int caught;

void *call_until_done(void * /*unused*/)
{
    for (;;) {
        try {
            std::call_once(flag, [] {
                usleep(500);
                if (++runs <= 5)
                    throw 1;
            });
            return nullptr;
        } catch (int) {
            __atomic_fetch_add(&caught, 1, __ATOMIC_RELAXED);
        }
    }
}

bool an_exception_leaves_once_to_the_next_caller()
{
    pthread_t threads[4];
    for (pthread_t &thread : threads)
        pthread_create(&thread, nullptr, call_until_done, nullptr);
    for (pthread_t thread : threads)
        pthread_join(thread, nullptr);
    return runs == 6 && caught == 5;
}

int unlock_result = -1;

void *wait_for_ever(void * /*unused*/)
{
    struct unlocker {
        ~unlocker()
        {
            unlock_result = pthread_mutex_unlock(&mutex);
        }
    };
    pthread_mutex_lock(&mutex);
    unlocker at_exit;
    for (;;)
        pthread_cond_wait(&cond, &mutex);
}

bool a_cancelled_wait_runs_destructors_with_the_mutex_held()
{
    pthread_t thread;
    void *result = nullptr;
    pthread_create(&thread, nullptr, wait_for_ever, nullptr);
    usleep(5000); // so that it usually sleeps by now; the verdict is the same if not
    pthread_cancel(thread);
    pthread_join(thread, &result);
    return result == PTHREAD_CANCELED && unlock_result == 0;
}

} // namespace

// The name is printed first, so that the output of a hang ends with it.
#define CHECK(test)                              \
    (std::puts("# " #test), std::fflush(stdout), \
     std::printf("%sok - " #test "\n", (test)() ? "" : "not "))

int main()
{
    alarm(40);
    std::puts("1..2");
    CHECK(an_exception_leaves_once_to_the_next_caller);
    CHECK(a_cancelled_wait_runs_destructors_with_the_mutex_held);
}
