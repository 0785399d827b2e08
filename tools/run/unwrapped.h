/* The clock and the files as they really are. A wrapper such as libfaketime would give each process
 * its own answer, and it takes locks, of which the recorder is told while the wrapper holds them.
 */
#ifndef PARK_RUN_UNWRAPPED_H
#define PARK_RUN_UNWRAPPED_H

#include <stdint.h>
#include <time.h>

static inline int64_t to_ns(struct timespec time)
{
    return (int64_t)time.tv_sec * 1000000000 + time.tv_nsec;
}

int64_t session_now(void);

/* All zero if the file cannot be found. */
struct file_facts {
    uint64_t inode;
    int64_t size;
    int64_t modified_ns;
    uint32_t owner;
};

struct file_facts facts_of_path(const char *path);
struct file_facts facts_of_descriptor(int file);

#endif
