/* A TCP server on 127.0.0.1 that answers each line with a slow hash of it. One loop does all the
 * I/O, and hands the hashing to a pool of threads. Runs until SIGINT or SIGTERM.
 *
 *     cc hash_server.c $(pkg-config --cflags --libs libpark-loop) -o hash_server
 *     ./hash_server 7000 &          # without a port it picks one, and prints it
 *     echo hello | nc -N 127.0.0.1 7000
 */
#define _GNU_SOURCE

#include <park/loop.h>
#include <park/park.h>

#include <errno.h>
#include <inttypes.h>
#include <liburing.h>
#include <netinet/in.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/signalfd.h>
#include <unistd.h>

enum {
    WORKERS = 4,
    MAX_LINE = 1024,
    ROUNDS = 100
};

struct job {
    struct job *next;
    const char *text;
    size_t length;
    uint64_t hash;
    park_waker waker;
    atomic_bool done;
};

/* No task waits for this mutex, and nobody holds it for long, so the loop may lock it. */
static struct {
    park_mutex lock;
    park_cond changed;
    struct job *first;
    struct job *last;
    bool closed;
} pool;

static void add_job(struct job *job)
{
    park_mutex_lock(&pool.lock);
    job->next = NULL;
    *(pool.first ? &pool.last->next : &pool.first) = job;
    pool.last = job;
    park_mutex_unlock(&pool.lock);
    park_cond_signal(&pool.changed);
}

static struct job *take_job(void)
{
    park_mutex_lock(&pool.lock);
    while (!pool.first && !pool.closed)
        park_cond_wait(&pool.changed, &pool.lock);
    struct job *job = pool.first;
    if (job)
        pool.first = job->next;
    park_mutex_unlock(&pool.lock);
    return job;
}

static void *work(void *unused)
{
    for (struct job *job; (job = take_job());) {
        job->hash = UINT64_C(0xcbf29ce484222325); /* FNV-1a, of the line repeated */
        for (size_t i = 0; i < ROUNDS * job->length; i++)
            job->hash = (job->hash ^ (uint8_t)job->text[i % job->length]) * UINT64_C(0x100000001b3);
        /* The job may be freed as soon as it is done. A copy of its waker is always safe. */
        park_waker waker = job->waker;
        atomic_store(&job->done, true);
        park_waker_wake(waker);
    }
    return unused;
}

/* Submits `entry` unless *io is under way. Returns true with its result once it has completed. */
static bool perform(park_task *task, park_io *io, const struct io_uring_sqe *entry, int *result)
{
    if (io->id == 0) {
        *result = park_task_submit(task, entry, 1, io);
        if (*result != -EAGAIN)
            return *result != 0;
        park_task_yield(task);
        return false;
    }
    park_completion completion;
    if (!park_task_complete(task, io, &completion))
        return false;
    *result = completion.result;
    return true;
}

struct connection {
    enum {
        READING,
        HASHING,
        WRITING,
        CLOSING
    } state;
    int socket;
    park_io io;
    struct job job;
    char input[MAX_LINE];
    size_t received;
    char reply[32];
    size_t sent;
};

/* These three return false if the task must wait. */
static bool read_line(park_task *task, struct connection *c)
{
    const char *end = c->io.id == 0 ? memchr(c->input, '\n', c->received) : NULL;
    if (end) {
        c->job = (struct job){
            .text = c->input, .length = (size_t)(end - c->input), .waker = park_task_waker(task)};
        add_job(&c->job);
        c->state = HASHING;
        return true;
    }
    struct io_uring_sqe entry = {0};
    int result = 0; /* a line that is too long ends the connection */
    io_uring_prep_recv(&entry, c->socket, c->input + c->received, MAX_LINE - c->received, 0);
    if (c->received < MAX_LINE && !perform(task, &c->io, &entry, &result))
        return false;
    if (result > 0)
        c->received += (size_t)result;
    else
        c->state = CLOSING;
    return true;
}

static bool await_hash(struct connection *c)
{
    if (!atomic_load(&c->job.done))
        return false;
    snprintf(c->reply, sizeof c->reply, "%016" PRIx64 "\n", c->job.hash);
    c->sent = 0;
    c->received -= c->job.length + 1;
    memmove(c->input, c->input + c->job.length + 1, c->received);
    c->state = WRITING;
    return true;
}

static bool write_reply(park_task *task, struct connection *c)
{
    struct io_uring_sqe entry = {0};
    int result;
    io_uring_prep_send(&entry, c->socket, c->reply + c->sent, strlen(c->reply + c->sent),
                       MSG_NOSIGNAL);
    if (!perform(task, &c->io, &entry, &result))
        return false;
    c->sent += result > 0 ? (size_t)result : 0;
    if (result <= 0)
        c->state = CLOSING;
    else if (c->reply[c->sent] == '\0')
        c->state = READING;
    return true;
}

static park_poll serve(park_task *task, void *arg)
{
    struct connection *c = arg;
    for (bool going = true; going;) {
        if (c->state == READING)
            going = read_line(task, c);
        else if (c->state == HASHING)
            going = await_hash(c);
        else if (c->state == WRITING)
            going = write_reply(task, c);
        else
            return PARK_TASK_DONE;
    }
    return PARK_TASK_PENDING;
}

static void close_connection(void *arg)
{
    struct connection *c = arg;
    close(c->socket);
    free(c);
}

static void open_connection(park_loop *loop, int socket)
{
    struct connection *c = calloc(1, sizeof *c);
    if (c)
        c->socket = socket;
    if (!c || park_loop_spawn(loop, serve, close_connection, c, NULL) != 0) {
        close(socket);
        free(c);
    }
}

static park_poll accept_clients(park_task *task, void *listener)
{
    static park_io io;
    static park_deadline resume;
    struct io_uring_sqe entry = {0};
    int result;
    io_uring_prep_accept(&entry, *(int *)listener, NULL, NULL, SOCK_CLOEXEC);
    while (park_task_sleep_until(task, resume) && perform(task, &io, &entry, &result)) {
        if (result >= 0) {
            open_connection(park_task_loop(task), result);
        } else {
            fprintf(stderr, "hash_server: accept: %s\n", strerror(-result));
            resume = park_deadline_in(100000000); /* it may have run out of descriptors */
        }
    }
    return PARK_TASK_PENDING;
}

static park_poll stop_on_signal(park_task *task, void *descriptor)
{
    static park_io io;
    static struct signalfd_siginfo info;
    struct io_uring_sqe entry = {0};
    int result;
    io_uring_prep_read(&entry, *(int *)descriptor, &info, sizeof info, 0);
    if (!perform(task, &io, &entry, &result))
        return PARK_TASK_PENDING;
    park_loop_stop(park_task_loop(task));
    return PARK_TASK_DONE;
}

/* `result` is a negative errno value if the step failed. */
static int check(const char *step, int result)
{
    if (result < 0) {
        fprintf(stderr, "hash_server: %s: %s\n", step, strerror(-result));
        exit(EXIT_FAILURE);
    }
    return result;
}

static int check_call(const char *step, int result)
{
    return check(step, result < 0 ? -errno : result);
}

static int listen_on(const char *port)
{
    char *end;
    unsigned long number = strtoul(port, &end, 10);
    check("the port", end == port || *end != '\0' || number > UINT16_MAX ? -EINVAL : 0);
    struct sockaddr_in address = {.sin_family = AF_INET,
                                  .sin_port = htons((uint16_t)number),
                                  .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t length = sizeof address;
    int listener = check_call("socket", socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0));
    check_call("bind", bind(listener, (struct sockaddr *)&address, length));
    check_call("listen", listen(listener, SOMAXCONN));
    check_call("getsockname", getsockname(listener, (struct sockaddr *)&address, &length));
    printf("listening on 127.0.0.1:%u\n", ntohs(address.sin_port));
    fflush(stdout);
    return listener;
}

int main(int argc, char **argv)
{
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
    int signal_descriptor = check_call("signalfd", signalfd(-1, &signals, SFD_CLOEXEC));

    park_loop *loop;
    check("io_uring", park_loop_create(&loop, 0, PARK_LOOP_NEED_URING));
    int listener = listen_on(argc > 1 ? argv[1] : "0");
    pthread_t workers[WORKERS];
    for (int i = 0; i < WORKERS; i++)
        check("pthread_create", -pthread_create(&workers[i], NULL, work, NULL));
    check("spawn", park_loop_spawn(loop, accept_clients, NULL, &listener, NULL));
    check("spawn", park_loop_spawn(loop, stop_on_signal, NULL, &signal_descriptor, NULL));
    check("run", park_loop_run(loop));

    /* The jobs lie inside the connections, so the pool ends first. */
    park_mutex_lock(&pool.lock);
    pool.closed = true;
    park_mutex_unlock(&pool.lock);
    park_cond_broadcast(&pool.changed);
    for (int i = 0; i < WORKERS; i++)
        pthread_join(workers[i], NULL);
    park_loop_destroy(loop);
    return EXIT_SUCCESS;
}
