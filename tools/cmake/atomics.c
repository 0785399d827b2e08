/* Both builds link this, to learn whether 8-byte atomics need libatomic. */
#include <stdint.h>

static _Alignas(8) uint64_t word;

int main(void)
{
    return (int)__atomic_fetch_or(&word, 1, __ATOMIC_SEQ_CST);
}
