/* The operations that tasks have submitted. One is on its task's list until its last completion
 * has been taken or discarded, and a task is dropped only with an empty list. */
#include "descriptors.h"
#include "state.h"

#include <errno.h>
#include <stdlib.h>

enum {
    FIRST_CAPACITY = 64,
    MAX_CAPACITY = 1 << 30,
    FIRST_RECANCEL_NS = 1000000,
    LAST_RECANCEL_NS = 500000000,
    KERNEL_BATCH = 20 /* what Linux 6.13 and later finish in one call */
};

/* The user_data of a cancel is its operation's id plus this, which no number reaches. */
#define CANCEL (UINT64_C(1) << 31)

struct backlog {
    struct backlog *next; /* a ring */
    park_completion completion;
};

struct park_operation {
    uint32_t generation;
    uint32_t task; /* 0 if free */
    uint32_t next; /* of the task's, or of the free ones */
    uint32_t previous;
    bool in_flight;
    bool cancelling;
    bool missed; /* by its last cancel */
    bool completed;
    park_completion oldest; /* if `completed` */
    struct backlog *newest; /* of those after it */
    struct park_descriptors opens;
};

static uint64_t id_of(const park_loop *loop, uint32_t number)
{
    return (uint64_t)loop->operations[number].generation << 32 | number;
}

/* Returns 0 if there is no such operation. */
static uint32_t number_of(const park_loop *loop, uint64_t id)
{
    uint32_t number = (uint32_t)id;
    bool known = number != 0 && number <= loop->operations_used &&
                 loop->operations[number].task != 0 && id_of(loop, number) == id;
    return known ? number : 0;
}

/* Makes sure that the next `count` calls of add succeed. */
static bool reserve(park_loop *loop, uint32_t count)
{
    uint32_t capacity = loop->operations_capacity;
    while (capacity <= loop->operations_used + count && capacity <= MAX_CAPACITY)
        capacity = capacity == 0 ? FIRST_CAPACITY : 2 * capacity;
    if (capacity == loop->operations_capacity)
        return true;
    struct park_operation *operations =
        capacity > MAX_CAPACITY ? NULL
                                : reallocarray(loop->operations, capacity, sizeof *operations);
    if (!operations)
        return false;
    loop->operations = operations;
    loop->operations_capacity = capacity;
    return true;
}

static uint32_t add(park_loop *loop, uint32_t task, const struct io_uring_sqe *entry)
{
    uint32_t number = loop->first_free_operation;
    uint32_t generation = 0;
    if (number != 0) {
        loop->first_free_operation = loop->operations[number].next;
        generation = loop->operations[number].generation + 1;
    } else {
        number = ++loop->operations_used;
    }
    uint32_t next = loop->slots[task].operations;
    loop->operations[number] = (struct park_operation){
        .generation = generation,
        .task = task,
        .next = next,
        .in_flight = true,
        .opens = park_descriptors_of(entry),
    };
    if (next != 0)
        loop->operations[next].previous = number;
    loop->slots[task].operations = number;
    loop->in_flight++;
    return number;
}

static void retire(park_loop *loop, uint32_t number)
{
    struct park_operation *operation = &loop->operations[number];
    if (operation->next != 0)
        loop->operations[operation->next].previous = operation->previous;
    if (operation->previous != 0)
        loop->operations[operation->previous].next = operation->next;
    else
        loop->slots[operation->task].operations = operation->next;
    operation->task = 0;
    operation->next = loop->first_free_operation;
    loop->first_free_operation = number;
}

/* Returns false if there is no memory. */
static bool store_completion(struct park_operation *operation, park_completion completion)
{
    if (!operation->completed) {
        operation->oldest = completion;
        operation->completed = true;
        return true;
    }
    struct backlog *added = malloc(sizeof *added);
    if (!added)
        return false;
    *added = (struct backlog){operation->newest ? operation->newest->next : added, completion};
    if (operation->newest)
        operation->newest->next = added;
    operation->newest = added;
    return true;
}

static park_completion take_completion(struct park_operation *operation)
{
    park_completion taken = operation->oldest;
    struct backlog *newest = operation->newest;
    operation->completed = newest != NULL;
    if (newest) {
        struct backlog *second = newest->next;
        operation->oldest = second->completion;
        newest->next = second->next;
        if (second == newest)
            operation->newest = NULL;
        free(second);
    }
    return taken;
}

static void discard_completions(park_loop *loop, uint32_t number)
{
    struct park_operation *operation = &loop->operations[number];
    /* A forked child shares the ring's file table with its parent. */
    struct io_uring *uring = loop->forked ? NULL : &loop->ring.uring;
    while (operation->completed)
        park_descriptors_close(&operation->opens, take_completion(operation).result, uring);
    if (!operation->in_flight)
        retire(loop, number);
}

static void set_missed(park_loop *loop, struct park_operation *operation, bool missed)
{
    loop->missed += (uint32_t)missed - operation->missed;
    operation->missed = missed;
}

static void submit_cancel(park_loop *loop, uint32_t number)
{
    bool has_room = !loop->forked && park_ring_reserve(&loop->ring, 1) == 0;
    set_missed(loop, &loop->operations[number], !has_room);
    if (!has_room)
        return;
    struct io_uring_sqe *entry = io_uring_get_sqe(&loop->ring.uring);
    io_uring_prep_cancel64(entry, id_of(loop, number), 0);
    entry->user_data = id_of(loop, number) | CANCEL;
}

/* The pauses between repeats grow only while nothing changes. */
static void recancel_soon(park_loop *loop)
{
    int64_t soon = park_steady_read(&loop->steady, 0) + FIRST_RECANCEL_NS;
    if (soon < loop->recancel_at)
        loop->recancel_at = soon;
    loop->recancel_span = FIRST_RECANCEL_NS;
}

static void cancel(park_loop *loop, uint32_t number)
{
    struct park_operation *operation = &loop->operations[number];
    if (!operation->in_flight || operation->cancelling)
        return;
    operation->cancelling = true;
    recancel_soon(loop);
    submit_cancel(loop, number);
}

static void note_cancel(park_loop *loop, const struct io_uring_cqe *entry)
{
    uint32_t number = number_of(loop, entry->user_data & ~CANCEL);
    if (number != 0 && entry->res < 0 && loop->operations[number].cancelling)
        set_missed(loop, &loop->operations[number], true);
}

/* The kernel cannot find an operation that still waits behind a link, and may start it later. So a
 * cancel that has missed is repeated until it has worked. */
static void cancel_again_if_due(park_loop *loop)
{
    if (loop->steady.now < loop->recancel_at)
        return;
    for (uint32_t number = 1; number <= loop->operations_used; number++) {
        if (loop->operations[number].missed)
            submit_cancel(loop, number);
    }
    if (loop->recancel_span < LAST_RECANCEL_NS)
        loop->recancel_span *= 2;
    loop->recancel_at = loop->steady.now + loop->recancel_span;
}

/* Returns false if it must stay in the ring for want of memory. */
static bool deliver(park_loop *loop, const struct io_uring_cqe *entry)
{
    uint32_t number = number_of(loop, entry->user_data);
    if (number == 0 || !loop->operations[number].in_flight)
        return true;
    struct park_operation *operation = &loop->operations[number];
    uint32_t task = operation->task;
    if (!store_completion(operation, (park_completion){entry->res, entry->flags}))
        return false;
    if (!(entry->flags & IORING_CQE_F_MORE)) {
        loop->in_flight--;
        if (operation->cancelling) {
            set_missed(loop, operation, false);
            recancel_soon(loop); /* the next link of a chain starts now */
        }
        operation->in_flight = false;
        operation->cancelling = false;
    }
    if (loop->slots[task].state == PARK_SLOT_ENDED) {
        discard_completions(loop, number);
        park_make_ready(loop, task);
    } else {
        park_wake_index(loop, task, PARK_WAKE_IO);
    }
    return true;
}

/* Returns how many completions it took, or an error. */
static int reap(park_loop *loop)
{
    struct io_uring *uring = &loop->ring.uring;
    struct io_uring_cqe *entry;
    unsigned head;
    unsigned count = 0;
    int error = 0;
    io_uring_for_each_cqe(uring, head, entry)
    {
        if (entry->user_data == PARK_RING_WAKE)
            error = park_ring_note_wake(&loop->ring, entry->res);
        else if (entry->user_data & CANCEL)
            note_cancel(loop, entry);
        else if (!deliver(loop, entry))
            break;
        count++;
    }
    io_uring_cq_advance(uring, count);
    return error != 0 ? error : (int)count;
}

/* The kernel hands over a batch at a time. The budget covers every operation and its cancel, and
 * keeps a multishot operation that never runs dry from starving the tasks. */
static int reap_all(park_loop *loop)
{
    int64_t budget = 2 * (int64_t)loop->in_flight + loop->ring.uring.cq.ring_entries;
    for (;;) {
        int count = reap(loop);
        if (count < 0)
            return count;
        budget -= count > KERNEL_BATCH ? count : KERNEL_BATCH;
        if (budget <= 0 || !park_ring_holds_back(&loop->ring))
            return 0;
        int error = park_ring_fetch(&loop->ring);
        if (error != 0)
            return error;
    }
}

/* Shortens a sleep to the next timer in steady time. */
static int64_t limit_sleep(park_loop *loop, int64_t span)
{
    int64_t now = park_steady_read(&loop->steady, 0);
    int64_t due = park_timers_next(&loop->backstops);
    if (loop->missed != 0) {
        cancel_again_if_due(loop);
        if (loop->recancel_at < due)
            due = loop->recancel_at;
    }
    int64_t left = park_steady_span(now, due);
    return left < span ? left : span;
}

int park_io_turn(park_loop *loop, int64_t span)
{
    bool timed = loop->missed != 0 || loop->backstops.count != 0;
    if (timed)
        span = limit_sleep(loop, span);
    int error = park_ring_turn(&loop->ring, span, loop->in_flight != 0);
    if (timed && span != PARK_NO_SLEEP)
        park_steady_read(&loop->steady, span);
    return error != 0 || loop->ring.refusal != 0 ? error : reap_all(loop);
}

void park_io_abandon(park_loop *loop, uint32_t index)
{
    uint32_t next = loop->slots[index].operations;
    while (next != 0) {
        uint32_t number = next;
        next = loop->operations[number].next;
        cancel(loop, number);
        discard_completions(loop, number);
    }
}

void park_io_free(park_loop *loop)
{
    free(loop->operations);
}

static int check_entries(const park_loop *loop, const struct io_uring_sqe *entries, size_t count)
{
    if (loop->forked)
        return -ECHILD;
    if (loop->ring.refusal != 0)
        return -EOPNOTSUPP;
    if (count > loop->ring.uring.sq.ring_entries)
        return -EINVAL;
    /* A drain would wait for the loop's own read, a skipped completion would keep the task for
     * ever, and a link from the last entry would reach a stranger's. */
    for (size_t i = 0; i < count; i++) {
        unsigned links = i + 1 == count ? IOSQE_IO_LINK | IOSQE_IO_HARDLINK : 0;
        if (entries[i].flags & (IOSQE_IO_DRAIN | IOSQE_CQE_SKIP_SUCCESS | links))
            return -EINVAL;
    }
    return 0;
}

int park_task_submit(park_task *task, const struct io_uring_sqe *entries, size_t count,
                     park_io *ios)
{
    park_loop *loop = task->loop;
    int error = check_entries(loop, entries, count);
    if (error == 0)
        error = reserve(loop, (uint32_t)count) ? park_ring_reserve(&loop->ring, (unsigned)count)
                                               : -ENOMEM;
    for (size_t i = 0; i < count; i++) {
        ios[i].id = error == 0 ? id_of(loop, add(loop, task->index, &entries[i])) : 0;
        if (error == 0) {
            struct io_uring_sqe *entry = io_uring_get_sqe(&loop->ring.uring);
            *entry = entries[i];
            entry->user_data = ios[i].id;
        }
    }
    return error;
}

static uint32_t require_operation(const char *function, const park_task *task, park_io io)
{
    uint32_t number = number_of(task->loop, io.id);
    if (number == 0 || task->loop->operations[number].task != task->index)
        park_misuse(function, "the task has no such operation", task->loop);
    return number;
}

bool park_task_complete(park_task *task, park_io *io, park_completion *completion)
{
    uint32_t number = require_operation(__func__, task, *io);
    struct park_operation *operation = &task->loop->operations[number];
    if (!operation->completed)
        return false;
    *completion = take_completion(operation);
    if (operation->completed) {
        /* Its wake has coalesced with the one for this poll. */
        park_make_ready(task->loop, task->index);
    } else if (!operation->in_flight) {
        retire(task->loop, number);
        io->id = 0;
    }
    return true;
}

void park_task_cancel_io(park_task *task, park_io io)
{
    if (io.id != 0)
        cancel(task->loop, require_operation(__func__, task, io));
}
