/* park-run's side of the session. */
#ifndef PARK_RUN_COLLECT_H
#define PARK_RUN_COLLECT_H

#include "options.h"
#include "procfs.h"
#include "session.h"

#define SESSION_PREFIX "memfd:park-run-"

/* Makes the memory and names it in the environment, or exits with an explanation. */
struct session *session_create(const struct options *options);

/* The ids in a record may be overwritten, be those of another PID namespace, or have passed by exec
 * to a program without the recorder. This asks the kernel whether that thread has the session. */
enum verdict session_includes(pid_t pid, pid_t tid);

/* Counts the last waits of the threads that are gone, and frees their records. */
void session_sweep(struct session *session);

/* Whether a thread that has a record is still there. */
bool session_has_live_threads(const struct session *session);

/* Whether any process has the session mapped to record in. */
bool session_is_in_use(void);

/* A program can overwrite the session like any of its memory. So readers take indices through this,
 * which turns a wild one into the empty record 0, and bound each string that they read. */
static inline uint32_t checked(uint32_t index, uint32_t capacity)
{
    return index < capacity ? index : 0;
}

/* Returns a copy to free. */
char *process_name(const struct session *session, uint32_t process);

/* Moves a new descriptor out of the way of a standard stream that is closed. */
int above_standard_streams(int file);

/* Points a standard stream at /dev/null. */
void let_go_of(int stream);

#endif
