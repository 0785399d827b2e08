/* Descriptors that reach a task which then ends without taking the completion. Where the kernel
 * lacks io_uring or the operation, a test checks only that nothing is closed by mistake. */
#include "support.h"

#include "../../lib/loop/descriptors.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

TestSuite(descriptors, .init = loop_start);

enum {
    SLOTS = 4
};

static struct io_uring_sqe entry;
static park_completion completion;
static bool taking;

static park_poll submit_and_end(park_task *task, void *arg)
{
    park_io *io = arg;
    if (io->id == 0)
        return park_task_submit(task, &entry, 1, io) == 0 ? PARK_TASK_PENDING : PARK_TASK_DONE;
    if (taking)
        REQUIRE(park_task_complete(task, io, &completion));
    return PARK_TASK_DONE;
}

static void perform(bool take)
{
    park_io io = {0};
    taking = take;
    completion.result = -ENOSYS;
    spawn(submit_and_end, &io);
    REQUIRE_EQ(park_loop_run(loop), 0);
}

/* Taking the completion shows that the operation does open `count` descriptors. */
static void require_no_leak(int count)
{
    int before = count_descriptors();
    perform(false);
    REQUIRE_EQ(count_descriptors(), before);
    perform(true);
    REQUIRE(completion.result >= 0 || completion.result == -EINVAL || completion.result == -ENOSYS);
    REQUIRE_EQ(count_descriptors(), before + (completion.result >= 0 ? count : 0));
}

/* Slot 0 is in use, and the others are free. */
static struct io_uring *register_table(void)
{
    int table[SLOTS] = {open("/dev/null", O_RDONLY), -1, -1, -1};
    struct io_uring *ring = park_loop_ring(loop, NULL);
    if (ring)
        REQUIRE_EQ(io_uring_register_files(ring, table, SLOTS), 0);
    return ring;
}

Test(descriptors, an_installed_descriptor_is_closed)
{
    register_table();
    entry = (struct io_uring_sqe){.opcode = PARK_OP_FIXED_FD_INSTALL, .flags = IOSQE_FIXED_FILE};
    require_no_leak(1);
}

Test(descriptors, both_ends_of_a_pipe_are_closed_and_overwritten)
{
    int ends[2] = {-1, -1};
    entry = (struct io_uring_sqe){.opcode = PARK_OP_PIPE, .addr = (uintptr_t)ends};
    perform(false);
    cr_assert(ends[0] == -1 && ends[1] == -1);
    require_no_leak(2);
}

Test(descriptors, those_that_came_with_a_message_are_closed)
{
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(2 * sizeof(int))] = {0};
    char byte = 0;
    struct iovec data = {&byte, 1};
    struct msghdr message = {.msg_iov = &data,
                             .msg_iovlen = 1,
                             .msg_control = control,
                             .msg_controllen = sizeof control};
    int pair[2];
    int sent[2];
    REQUIRE_EQ(socketpair(AF_UNIX, SOCK_DGRAM, 0, pair), 0);
    REQUIRE_EQ(pipe(sent), 0);
    struct cmsghdr *part = CMSG_FIRSTHDR(&message);
    part->cmsg_len = CMSG_LEN(sizeof sent);
    part->cmsg_level = SOL_SOCKET;
    part->cmsg_type = SCM_RIGHTS;
    memcpy(CMSG_DATA(part), sent, sizeof sent);
    for (int i = 0; i < 2; i++)
        REQUIRE_EQ(sendmsg(pair[0], &message, 0), 1);
    io_uring_prep_recvmsg(&entry, pair[1], &message, 0);
    require_no_leak(2);
}

Test(descriptors, a_failed_operation_closes_nothing)
{
    int ends[2];
    REQUIRE_EQ(pipe(ends), 0);
    entry = (struct io_uring_sqe){.opcode = PARK_OP_PIPE, .addr = (uintptr_t)ends, .rw_flags = -1};
    require_no_leak(0);
}

static void require_slot_1_free(void)
{
    entry = (struct io_uring_sqe){0};
    io_uring_prep_close_direct(&entry, 1);
    perform(true);
    REQUIRE_EQ(completion.result, -EBADF);
}

Test(descriptors, a_slot_that_the_kernel_chose_is_freed)
{
    int files[2] = {-1, -1};
    struct io_uring_sqe kinds[3] = {{.opcode = PARK_OP_PIPE, .addr = (uintptr_t)files}};
    kinds[0].file_index = IORING_FILE_INDEX_ALLOC;
    io_uring_prep_socket_direct_alloc(&kinds[1], AF_UNIX, SOCK_STREAM, 0, 0);
    io_uring_prep_files_update(&kinds[2], files, 2, (int)IORING_FILE_INDEX_ALLOC);
    struct io_uring *ring = register_table();
    for (size_t i = 0; ring && i < COUNT_OF(kinds); i++) {
        note_round((long)i);
        REQUIRE_EQ(pipe(files), 0);
        int before = count_descriptors();
        /* The kernel's next choice is then slot 1. */
        io_uring_register_file_alloc_range(ring, 1, SLOTS - 1);
        entry = kinds[i];
        perform(false);
        REQUIRE_EQ(count_descriptors(), before);
        require_slot_1_free();
    }
}
