/* What the compiler calls for an atomic object that no instruction fits, as it would libatomic.
 * Taking a lock is a full barrier on x86, so every order is sequentially consistent. */
#include "runtime/lock.h"

#include <string.h>

/* The compiler knows these names as builtins of other types. Its callers also pass the memory
 * orders, as last arguments, which the calling convention lets a function ignore. */
#define BUILTIN(type, name, ...)                                      \
    type capos_atomic_##name(__VA_ARGS__) __asm__("__atomic_" #name); \
    type capos_atomic_##name(__VA_ARGS__)

enum {
    LOCKS = 61,
    MXCSR_EXCEPTIONS = 0x3f
};

static struct runtime_lock *take_lock_of(const void *object)
{
    static struct runtime_lock locks[LOCKS];
    struct runtime_lock *lock = &locks[(uintptr_t)object % LOCKS];
    runtime_lock(lock);
    return lock;
}

BUILTIN(bool, is_lock_free, size_t size, const void *object)
{
    return (size == 1 || size == 2 || size == 4 || size == 8) && (uintptr_t)object % size == 0;
}

BUILTIN(void, load, size_t size, const void *object, void *value)
{
    struct runtime_lock *lock = take_lock_of(object);
    memcpy(value, object, size);
    runtime_unlock(lock);
}

BUILTIN(void, store, size_t size, void *object, const void *value)
{
    struct runtime_lock *lock = take_lock_of(object);
    memcpy(object, value, size);
    runtime_unlock(lock);
}

/* `value` and `old` may be the same. */
BUILTIN(void, exchange, size_t size, char *object, const char *value, char *old)
{
    struct runtime_lock *lock = take_lock_of(object);
    for (size_t i = 0; i < size; i++) {
        char byte = object[i];
        object[i] = value[i];
        old[i] = byte;
    }
    runtime_unlock(lock);
}

BUILTIN(bool, compare_exchange, size_t size, void *object, void *expected, const void *value)
{
    struct runtime_lock *lock = take_lock_of(object);
    bool equal = memcmp(object, expected, size) == 0;
    if (equal)
        memcpy(object, value, size);
    else
        memcpy(expected, object, size);
    runtime_unlock(lock);
    return equal;
}

/* Objects of 16 bytes go by value. */

BUILTIN(__uint128_t, load_16, const __uint128_t *object)
{
    __uint128_t value;
    capos_atomic_load(sizeof value, object, &value);
    return value;
}

BUILTIN(void, store_16, __uint128_t *object, __uint128_t value)
{
    capos_atomic_store(sizeof value, object, &value);
}

BUILTIN(bool, compare_exchange_16, __uint128_t *object, __uint128_t *expected, __uint128_t value)
{
    return capos_atomic_compare_exchange(sizeof value, object, expected, &value);
}

#define UPDATE(name, result)                                                \
    BUILTIN(__uint128_t, name##_16, __uint128_t *object, __uint128_t value) \
    {                                                                       \
        struct runtime_lock *lock = take_lock_of(object);                   \
        __uint128_t old = *object;                                          \
        *object = result;                                                   \
        runtime_unlock(lock);                                               \
        return old;                                                         \
    }

UPDATE(exchange, value)
UPDATE(fetch_add, (old + value))
UPDATE(fetch_sub, (old - value))
UPDATE(fetch_and, (old & value))
UPDATE(fetch_or, (old | value))
UPDATE(fetch_xor, (old ^ value))

/* gcc calls it after a compound assignment to an atomic of floating type. */
BUILTIN(void, feraiseexcept, unsigned exceptions)
{
    __builtin_ia32_ldmxcsr(__builtin_ia32_stmxcsr() | (exceptions & MXCSR_EXCEPTIONS));
}
