/* The PARK_ATOMIC_HEADER of the fault tests: real atomic operations, each of which may be delayed
 * just before and just after it takes effect. */
#ifndef FAULT_ATOMICS_H
#define FAULT_ATOMICS_H

#include <stdbool.h>
#include <stdint.h>

void fault_window(void);

/* The window after a write that turned `before` into `after`. */
void fault_window_after(uint64_t before, uint64_t after);

bool fault_split_decrement(uint8_t *byte);

/* The operations nest, so the name of the temporary must differ between them. */
#define FAULT_PASTE(a, b) a##b
#define FAULT_NAME(number) FAULT_PASTE(fault_result_, number)
#define FAULT_AROUND(operation) FAULT_AROUND_AS(FAULT_NAME(__COUNTER__), operation)
/* NOLINTBEGIN(bugprone-macro-parentheses): `result` is a name that is being declared. */
#define FAULT_AROUND_AS(result, operation) \
    __extension__({                        \
        fault_window();                    \
        __auto_type result = operation;    \
        fault_window();                    \
        result;                            \
    })
/* NOLINTEND(bugprone-macro-parentheses) */

#define PARK_LOAD(word, order) FAULT_AROUND(__atomic_load_n(word, order))
#define PARK_SWAP(word, value, order) FAULT_AROUND(__atomic_exchange_n(word, value, order))
#define PARK_FETCH_ADD(word, value, order) FAULT_AROUND(__atomic_fetch_add(word, value, order))
#define PARK_FETCH_SUB(word, value, order) FAULT_AROUND(__atomic_fetch_sub(word, value, order))
#define PARK_FETCH_OR(word, value, order) FAULT_AROUND(__atomic_fetch_or(word, value, order))
#define PARK_FETCH_AND(word, value, order) FAULT_AROUND(__atomic_fetch_and(word, value, order))
#define PARK_STORE(word, value, order) \
    (fault_window(), __atomic_store_n(word, value, order), fault_window())

#define PARK_CAS(word, expected, desired, order)                                              \
    __extension__({                                                                           \
        __auto_type fault_expected = (expected);                                              \
        __typeof__(*fault_expected) fault_desired = (desired);                                \
        fault_window();                                                                       \
        bool fault_swapped = __atomic_compare_exchange_n(word, fault_expected, fault_desired, \
                                                         false, order, __ATOMIC_RELAXED);     \
        if (fault_swapped)                                                                    \
            fault_window_after((uintptr_t)(*fault_expected), (uintptr_t)fault_desired);       \
        else                                                                                  \
            fault_window();                                                                   \
        fault_swapped;                                                                        \
    })

/* On every CPU, so that the watchers are also tested where the real build never needs them. */
#define PARK_SPLIT_DECREMENT(byte) fault_split_decrement(byte)

#define PARK_FENCE(order) __atomic_thread_fence(order)
#define PARK_TLS(variable) (&(variable))
#define PARK_PAUSE() ((void)0)

#endif
