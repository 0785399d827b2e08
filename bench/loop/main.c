/* park-loop-bench: the cost of a wake, beside libuv and a bare eventfd. */
#include "bench.h"

#include <getopt.h>
#include <liburing.h>
#include <park/stats.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <uv.h>

enum {
    MAX_ROUNDS = 1000,
    K = 1000,
    M = K * K,
    OURS = 1 << PEER_PARK,
    LOOPS = OURS | 1 << PEER_PARK_IO | 1 << PEER_LIBUV,
    ALL = LOOPS | 1 << PEER_EVENTFD
};

static const char *const peer_names[PEERS] = {"park", "park+io", "libuv", "eventfd"};

static const struct row {
    const char *name;
    double (*measure)(const struct trial *trial);
    unsigned peers;
    struct trial trial;
} rows[] = {
    {"local/wake", local_wake, OURS, {.tasks = K, .woken = K}},
    {"local/direct", local_wake, OURS, {.tasks = K, .woken = K, .direct = true}},
    {"remote/1-thread", remote_wake_and_poll, LOOPS, {.threads = 1, .tasks = K, .woken = K}},
    {"remote/4-threads", remote_wake_and_poll, LOOPS, {.threads = 4, .tasks = K, .woken = K}},
    {"remote/1-thread-1-cpu",
     remote_wake_and_poll,
     LOOPS,
     {.threads = 1, .tasks = K, .woken = K, .one_cpu = true}},
    {"remote/4-threads-1-cpu",
     remote_wake_and_poll,
     LOOPS,
     {.threads = 4, .tasks = K, .woken = K, .one_cpu = true}},
    {"sleep/other-cpu", wake_from_sleep, ALL, {.one_cpu = false}},
    {"sleep/same-cpu", wake_from_sleep, ALL, {.one_cpu = true}},
    {"scale/local/1k", local_wake_and_poll, OURS, {.tasks = K, .woken = K}},
    {"scale/local/1k-of-1m", local_wake_and_poll, OURS, {.tasks = M, .woken = K}},
    {"scale/local/1m", local_wake_and_poll, OURS, {.tasks = M, .woken = M}},
    {"scale/local/1m-shuffled",
     local_wake_and_poll,
     OURS,
     {.tasks = M, .woken = M, .shuffled = true}},
    {"scale/remote/1k", remote_wake_and_poll, OURS, {.threads = 1, .tasks = K, .woken = K}},
    {"scale/remote/1k-of-1m", remote_wake_and_poll, OURS, {.threads = 1, .tasks = M, .woken = K}},
    {"scale/remote/1m", remote_wake_and_poll, OURS, {.threads = 1, .tasks = M, .woken = M}},
    {"scale/remote/1m-shuffled",
     remote_wake_and_poll,
     OURS,
     {.threads = 1, .tasks = M, .woken = M, .shuffled = true}},
};

enum {
    ROWS = sizeof rows / sizeof *rows
};

static const char usage[] =
    "usage: park-loop-bench [--rounds N] [--ms N] [--max-tasks N] [PREFIX...]\n"
    "\n"
    "Times the rows whose names start with a PREFIX (local, remote, sleep, scale), or all. Each\n"
    "figure is in nanoseconds, the median of the rounds, with their range. Peers alternate.\n"
    "park+io is a loop with an operation in flight, which sleeps in its ring.\n"
    "\n"
    "  --rounds N     rounds of each row and peer (5)\n"
    "  --ms N         length of each (100)\n"
    "  --max-tasks N  leave out rows with more tasks\n"
    "  --help, --version\n";

void *allocate(size_t count, size_t size)
{
    void *memory = calloc(count, size);
    require(memory != NULL, "calloc");
    return memory;
}

static park_poll submit_a_long_timeout(park_task *task, void *unused)
{
    static struct __kernel_timespec day = {86400, 0};
    struct io_uring_sqe entry = {0};
    park_io io;
    (void)unused;
    io_uring_prep_timeout(&entry, &day, 0, 0);
    int error = park_task_submit(task, &entry, 1, &io);
    require(error == 0 || error == -EOPNOTSUPP, "park_task_submit");
    return PARK_TASK_PENDING;
}

park_loop *create_loop(enum peer peer)
{
    park_loop *loop;
    require(park_loop_create(&loop, 0, 0) == 0, "park_loop_create");
    if (peer == PEER_PARK_IO)
        require(park_loop_spawn(loop, submit_a_long_timeout, NULL, NULL, NULL) == 0, "spawn");
    return loop;
}

static double measure(const struct row *row, const struct trial *trial)
{
    if (trial->one_cpu)
        pin(0);
    double result = row->measure(trial);
    unpin();
    return result;
}

void sleep_ns(int64_t ns)
{
    nanosleep(&(struct timespec){ns / 1000000000, ns % 1000000000}, NULL);
}

static void run_row(const struct row *row, unsigned rounds, unsigned ms)
{
    static double results[PEERS][MAX_ROUNDS];
    struct trial trial = row->trial;
    trial.ns = (int64_t)ms * M;
    for (unsigned turn = 0; turn < rounds * PEERS; turn++) {
        unsigned round = turn / PEERS;
        trial.peer = (turn + round) % PEERS;
        if (row->peers >> trial.peer & 1)
            results[trial.peer][round] = measure(row, &trial);
    }
    for (unsigned peer = 0; peer < PEERS; peer++) {
        if (!(row->peers >> peer & 1))
            continue;
        double middle = median(results[peer], rounds);
        printf("%-26s %-9s %10.1f   %.1f to %.1f\n", row->name, peer_names[peer], middle,
               results[peer][0], results[peer][rounds - 1]);
    }
    fflush(stdout);
}

static void choose_rows(bool *chosen, const char *prefix)
{
    bool found = false;
    for (size_t i = 0; i < ROWS; i++) {
        if (strncmp(rows[i].name, prefix, strlen(prefix)) == 0)
            chosen[i] = found = true;
    }
    if (!found)
        refuse("no row starts with", prefix);
}

static void print_heading(void)
{
    int error;
    park_loop *loop = create_loop(PEER_PARK);
    printf("libpark %s, libuv %s\n", park_version(), uv_version_string());
    if (!park_loop_ring(loop, &error))
        printf("io_uring is refused (%s), so park+io has no I/O\n", strerror(-error));
    park_loop_destroy(loop);
    printf("%-26s %-9s %10s   %s\n", "row", "peer", "ns", "range");
}

int main(int argc, char **argv)
{
    static const struct option options[] = {
        {"rounds", required_argument, NULL, 'r'},    {"ms", required_argument, NULL, 'm'},
        {"max-tasks", required_argument, NULL, 't'}, {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'v'},         {NULL, 0, NULL, 0},
    };
    unsigned rounds = 5;
    unsigned ms = 100;
    unsigned max_tasks = M;
    for (int option; (option = getopt_long(argc, argv, "", options, NULL)) != -1;) {
        if (option == 'r')
            rounds = (unsigned)parse_count(optarg, MAX_ROUNDS);
        else if (option == 'm')
            ms = (unsigned)parse_count(optarg, M);
        else if (option == 't')
            max_tasks = (unsigned)parse_count(optarg, INT32_MAX);
        else if (option == 'h')
            return fputs(usage, stdout) < 0;
        else if (option == 'v')
            return printf("park-loop-bench %s\n", park_version()) < 0;
        else
            return 2;
    }
    bool chosen[ROWS] = {false};
    if (optind == argc)
        choose_rows(chosen, "");
    while (optind < argc)
        choose_rows(chosen, argv[optind++]);

    print_heading();
    for (size_t i = 0; i < ROWS; i++) {
        if (chosen[i] && rows[i].trial.tasks <= max_tasks)
            run_row(&rows[i], rounds, ms);
    }
    return 0;
}
