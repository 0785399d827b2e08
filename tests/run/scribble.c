/* A program whose stray writes land in the memory that it shares with park-run. */
#include "session.h"
#include "stage.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum {
    RECORDS = 40 /* of each kind that are overwritten */
};

static struct session *find_session(void)
{
    char *variable = getenv(SESSION_VARIABLE);
    require(variable != NULL);
    int file = open(strsep(&variable, " "), O_RDWR);
    struct session *session =
        mmap(NULL, sizeof *session, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    require(session != MAP_FAILED);
    return session;
}

/* Small numbers pass for indices, and so lead a reader on to more of the damage. */
static void spoil(void *memory, size_t size)
{
    for (size_t at = 0; at + sizeof(uint32_t) <= size; at += sizeof(uint32_t)) {
        uint32_t word = (uint32_t)mrand48();
        word = lrand48() % 2 ? word : word % RECORDS;
        if (lrand48() % 4 != 0)
            memcpy((char *)memory + at, &word, sizeof word);
    }
}

#define SPOIL(array) spoil(array, RECORDS * sizeof *(array))

static void at_random(void)
{
    struct session *session = find_session();
    srand48(strtol(arguments[0], NULL, 10));
    SPOIL(session->processes);
    SPOIL(session->modules);
    SPOIL(session->stacks);
    SPOIL(session->ledger.rows);
    SPOIL(session->ledger.histograms);
    SPOIL(session->nestings);
    SPOIL(session->thread_names);
    SPOIL(session->ledger.events[WAITER][0]);
    SPOIL(session->ledger.events[HOLDER][0]);
    SPOIL(session->threads);
    session->thread_count = RECORDS;
    session->process_count = UINT32_MAX;
    session->nesting_count = RECORDS;
    session->ledger.row_count = UINT32_MAX;
    session->thread_name_count = UINT32_MAX;
    session->ledger.event_counts[WAITER][0] = UINT32_MAX;
    session->ledger.event_counts[HOLDER][0] = RECORDS;
}

/* A wait that never ends, under the id of a process that has nothing to do with it. */
static void wrong_id(void)
{
    struct session *session = find_session();
    struct thread *thread = &session->threads[session_take(&session->thread_count, MAX_THREADS)];
    thread->pid = (int32_t)strtol(arguments[0], NULL, 10);
    thread->sequence = 1;
    PARK_STORE(&thread->owner, thread->pid, PARK_RELEASE);
    sleep_ms(400);
    PARK_STORE(&thread->owner, 0, PARK_RELEASE);
}

int main(int argc, char **argv)
{
    static const struct scenario scenarios[] = {
        {"random", at_random},
        {"wrong-id", wrong_id},
        {NULL, NULL},
    };
    (void)argc;
    return run_scenario(scenarios, argv);
}
