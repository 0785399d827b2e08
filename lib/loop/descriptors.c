#include "descriptors.h"

#include "system.h"

#include <sys/socket.h>

enum {
    CONTROL_PIDFD = 4 /* SCM_PIDFD, of Linux 6.5 */
};

struct park_descriptors park_descriptors_of(const struct io_uring_sqe *entry)
{
    const struct park_descriptors nothing = {PARK_OPENS_NOTHING, false, NULL};
    void *address = (void *)(uintptr_t)entry->addr;
    bool direct = entry->file_index == IORING_FILE_INDEX_ALLOC;
    /* A task that names the slot can close it without the completion. */
    bool named = entry->file_index != 0 && !direct;
    switch (entry->opcode) {
    case IORING_OP_ACCEPT:
    case IORING_OP_OPENAT:
    case IORING_OP_OPENAT2:
    case IORING_OP_SOCKET:
    case PARK_OP_FIXED_FD_INSTALL:
        return named ? nothing : (struct park_descriptors){PARK_OPENS_RESULT, direct, NULL};
    case PARK_OP_PIPE:
        return named ? nothing : (struct park_descriptors){PARK_OPENS_PAIR, direct, address};
    case IORING_OP_FILES_UPDATE:
        if ((uint32_t)entry->off != IORING_FILE_INDEX_ALLOC)
            return nothing;
        return (struct park_descriptors){PARK_OPENS_ARRAY, true, address};
    case IORING_OP_RECVMSG:
        /* That form puts control data in a provided buffer, whose address only the task knows. */
        if (entry->ioprio & IORING_RECV_MULTISHOT)
            return nothing;
        return (struct park_descriptors){PARK_OPENS_MESSAGE, false, address};
    default:
        return nothing;
    }
}

static void close_all(int *descriptors, size_t count, bool direct, struct io_uring *uring)
{
    for (size_t i = 0; i < count; i++) {
        int descriptor = descriptors[i];
        descriptors[i] = -1;
        if (descriptor < 0)
            continue;
        if (!direct)
            park_system_close(descriptor);
        else if (uring)
            io_uring_register_files_update(uring, (unsigned)descriptor, &descriptors[i], 1);
    }
}

static void close_received(struct msghdr *message)
{
    for (struct cmsghdr *part = CMSG_FIRSTHDR(message); part; part = CMSG_NXTHDR(message, part)) {
        if (part->cmsg_level == SOL_SOCKET &&
            (part->cmsg_type == SCM_RIGHTS || part->cmsg_type == CONTROL_PIDFD))
            close_all((int *)(void *)CMSG_DATA(part), (part->cmsg_len - CMSG_LEN(0)) / sizeof(int),
                      false, NULL);
    }
}

void park_descriptors_close(const struct park_descriptors *opened, int32_t result,
                            struct io_uring *uring)
{
    if (result < 0)
        return;
    switch (opened->place) {
    case PARK_OPENS_NOTHING:
        break;
    case PARK_OPENS_RESULT:
        close_all(&result, 1, opened->direct, uring);
        break;
    case PARK_OPENS_PAIR:
        close_all(opened->address, 2, opened->direct, uring);
        break;
    case PARK_OPENS_ARRAY:
        close_all(opened->address, (size_t)result, opened->direct, uring);
        break;
    case PARK_OPENS_MESSAGE:
        close_received(opened->address);
        break;
    }
}
