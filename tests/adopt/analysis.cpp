/* For clang -verify: each marked line must draw its warning, and no other line may draw one. */
#include <park/park.hpp>

struct account {
    park::mutex lock;
    park::rwmutex rw;
    park::cond changed;
    int balance PARK_GUARDED_BY(lock) = 0;
    int history PARK_GUARDED_BY(rw) = 0;

    int right()
    {
        if (lock.try_lock_for(std::chrono::seconds(1))) {
            balance++;
            lock.unlock();
        }
        const park::guard<park::mutex> held(lock);
        while (balance == 0)
            changed.wait(lock);
        const park::read_guard reading(rw);
        return history;
    }

    void right_with_two(account &other)
    {
        const park::critical_section both(lock, other.lock);
        other.balance += balance;
    }

    void wrong(account &other)
    {
        {
            const park::critical_section mine(lock);
            other.balance++; // expected-warning {{requires holding}} expected-note {{near match}}
        }
        balance++; // expected-warning {{requires holding mutex 'lock'}}
        const park::read_guard reading(rw);
        history++; // expected-warning {{exclusively}}
    }
};
