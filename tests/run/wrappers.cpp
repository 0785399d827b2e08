// Waits behind the standard library's wrappers, built both with and without inlining.
#include "stage.h"

#include <mutex>
#include <shared_mutex>

namespace bank
{
std::mutex accounts;
std::shared_mutex rates;

void deposit(void * /*unused*/)
{
    std::lock_guard<std::mutex> guard(accounts); /* site: deposit */
}

void quote(void * /*unused*/)
{
    std::shared_lock<std::shared_mutex> guard(rates); /* site: quote */
}
} // namespace bank

int main()
{
    auto audit = [](void * /*unused*/) {
        std::unique_lock<std::mutex> guard(bank::accounts); /* site: audit */
    };
    bank::accounts.lock();
    bank::rates.lock();
    pthread_t threads[] = {start_sleeper(bank::deposit, nullptr),
                           start_sleeper(bank::quote, nullptr), start_sleeper(audit, nullptr)};
    bank::accounts.unlock();
    bank::rates.unlock();
    for (pthread_t thread : threads)
        finish(thread);
}
