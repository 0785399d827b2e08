/* Every atomic operation and thread-local access in libpark. Not for use by applications.
 *
 * A checker runs the real source by defining PARK_ATOMIC_HEADER to a header that supplies the
 * operations below. */
#ifndef PARK_DETAIL_ATOMIC_H
#define PARK_DETAIL_ATOMIC_H

#include <park/detail/compiler.h>

#define PARK_RELAXED __ATOMIC_RELAXED
#define PARK_ACQUIRE __ATOMIC_ACQUIRE
#define PARK_RELEASE __ATOMIC_RELEASE
#define PARK_ACQ_REL __ATOMIC_ACQ_REL
#define PARK_SEQ_CST __ATOMIC_SEQ_CST

/* Where the CPU has no 8-byte atomics they are calls of libatomic, which the build links. */
#if defined(__clang__) && !defined(__GCC_HAVE_SYNC_COMPARE_AND_SWAP_8) && __SIZEOF_POINTER__ < 8
#pragma clang diagnostic ignored "-Watomic-alignment"
#endif

#ifdef PARK_ATOMIC_HEADER
#include PARK_ATOMIC_HEADER
#define PARK_FIND_TLS(variable) PARK_TLS(variable)
#else

#define PARK_LOAD(word, order) __atomic_load_n(word, order)
#define PARK_STORE(word, value, order) __atomic_store_n(word, value, order)
#define PARK_SWAP(word, value, order) __atomic_exchange_n(word, value, order)
#define PARK_FETCH_ADD(word, value, order) __atomic_fetch_add(word, value, order)
#define PARK_FETCH_SUB(word, value, order) __atomic_fetch_sub(word, value, order)
#define PARK_FETCH_OR(word, value, order) __atomic_fetch_or(word, value, order)
#define PARK_FETCH_AND(word, value, order) __atomic_fetch_and(word, value, order)
#define PARK_FENCE(order) __atomic_thread_fence(order)

/* Strong. A failure is a relaxed load into *expected. */
#define PARK_CAS(word, expected, desired, order) \
    __atomic_compare_exchange_n(word, expected, desired, false, order, __ATOMIC_RELAXED)

/* The calling thread's instance of a PARK_THREAD_LOCAL variable. */
#define PARK_TLS(variable) (&(variable))

/* The same for a global variable, in a PARK_OPAQUE function that does little else. It is found anew
 * in each call, since a fiber may have moved to another thread.
 *
 * glibc's __tls_get_addr may call malloc after any dlopen, which an allocator built on libpark
 * cannot afford. A TLS descriptor never does for a library that was loaded at start-up. Compilers
 * use descriptors on aarch64, but on x86-64 only with a flag that not all have. The compiler
 * does not know of this call, so it must skip the red zone and align the stack itself. Asking for
 * the frame's address gives the function a frame pointer, by which an unwinder gets past it. */
#if defined(__x86_64__) && defined(__LP64__) && defined(__ELF__) && defined(__PIC__) && \
    !defined(__PIE__) && defined(__GLIBC__)
#define PARK_FIND_TLS(variable)                                          \
    __extension__({                                                      \
        __typeof__(variable) *found_;                                    \
        __asm__ __volatile__("movq %%rsp, %%rbx\n\t"                     \
                             "subq $128, %%rsp\n\t"                      \
                             "andq $-16, %%rsp\n\t"                      \
                             "leaq " #variable "@tlsdesc(%%rip), %0\n\t" \
                             "call *" #variable "@tlscall(%0)\n\t"       \
                             "movq %%rbx, %%rsp\n\t"                     \
                             "addq %%fs:0, %0"                           \
                             : "=a"(found_)                              \
                             : "r"(__builtin_frame_address(0))           \
                             : "rbx", "cc", "memory");                   \
        found_;                                                          \
    })
#else
#define PARK_FIND_TLS(variable)                \
    __extension__({                            \
        __asm__ __volatile__("" ::: "memory"); \
        &(variable);                           \
    })
#endif

/* One turn of a spin loop. */
#if defined(__x86_64__) || defined(__i386__)
#define PARK_PAUSE() __asm__ __volatile__("pause" ::: "memory")
#elif defined(__aarch64__)
#define PARK_PAUSE() __asm__ __volatile__("isb" ::: "memory")
#else
#define PARK_PAUSE() __asm__ __volatile__("" ::: "memory")
#endif

/* Subtracts 1 from a byte and says whether that left 0. It is NOT atomic: a relaxed load, then a
 * release store, which overwrites whatever another CPU wrote in between. Defined only where it is
 * much cheaper than PARK_CAS and is still one instruction, so that no preemption falls between the
 * two steps. An unlocked cmpxchg would do too, but keeps cache misses from overlapping.
 * Not on Windows, where the timer that mends such an overwrite would take a tick of 15.6 ms. */
#if defined(__x86_64__) && !defined(_WIN32) && !defined(PARK_UNDER_TSAN)
#define PARK_SPLIT_DECREMENT(byte) park_split_decrement(byte)

/* NOLINTNEXTLINE(readability-non-const-parameter): the assembly writes through it. */
static inline bool park_split_decrement(uint8_t *byte)
{
    bool zero;
    __asm__ __volatile__("{subb $1, %1|sub %1, 1}" : "=@ccz"(zero), "+m"(*byte) : : "memory");
    return zero;
}
#endif

#endif
#endif
