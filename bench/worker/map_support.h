/* What the hash map workload needs that does not depend on the peer. */
#ifndef BENCH_MAP_SUPPORT_H
#define BENCH_MAP_SUPPORT_H

#include <cstdint>
#include <vector>

/* KEY_DRAWS hashed keys, out of 65536 in Zipf's distribution: the commonest is 9% of them. */
std::vector<uint32_t> skewed_keys();

/* The allocator behind malloc, with its version. */
const char *allocator_name();

/* The bytes that jemalloc has handed out; 0 with another allocator. */
uint64_t allocated_bytes();

/* Reports jemalloc's growth since `allocated_before`, and its resident memory. */
void report_memory(uint64_t allocated_before);

#endif
