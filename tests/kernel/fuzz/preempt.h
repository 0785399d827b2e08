/* Comes before every source of the fuzzer, so that a thread can be preempted at each atomic
 * operation of the core, and so at each lock and token. */
#ifndef FUZZ_PREEMPT_H
#define FUZZ_PREEMPT_H

void fuzz_step(void);

#define __atomic_load_n(...) (fuzz_step(), __atomic_load_n(__VA_ARGS__))
#define __atomic_store_n(...) (fuzz_step(), __atomic_store_n(__VA_ARGS__))
#define __atomic_exchange_n(...) (fuzz_step(), __atomic_exchange_n(__VA_ARGS__))
#define __atomic_compare_exchange_n(...) (fuzz_step(), __atomic_compare_exchange_n(__VA_ARGS__))
#define __atomic_fetch_add(...) (fuzz_step(), __atomic_fetch_add(__VA_ARGS__))
#define __atomic_fetch_sub(...) (fuzz_step(), __atomic_fetch_sub(__VA_ARGS__))
#define __atomic_sub_fetch(...) (fuzz_step(), __atomic_sub_fetch(__VA_ARGS__))

#endif
