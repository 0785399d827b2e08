#include "foreign.h"

#include <errno.h>
#include <string.h>

int *__errno_location(void)
{
    static _Thread_local int number;
    return &number;
}

int *___errno_location(void)
{
    return __errno_location();
}

char *strerror(int error)
{
    static const char *const texts[] = {
        [0] = "Success",
        [EPERM] = "Operation not permitted",
        [ENOENT] = "No such file or directory",
        [ESRCH] = "No such process",
        [EINTR] = "Interrupted system call",
        [EIO] = "Input/output error",
        [EBADF] = "Bad file descriptor",
        [EAGAIN] = "Resource temporarily unavailable",
        [ENOMEM] = "Cannot allocate memory",
        [EACCES] = "Permission denied",
        [EFAULT] = "Bad address",
        [EBUSY] = "Device or resource busy",
        [EEXIST] = "File exists",
        [EINVAL] = "Invalid argument",
        [ENOTTY] = "Inappropriate ioctl for device",
        [ENOSPC] = "No space left on device",
        [EDOM] = "Numerical argument out of domain",
        [ERANGE] = "Numerical result out of range",
        [EDEADLK] = "Resource deadlock avoided",
        [ENOSYS] = "Function not implemented",
        [EOVERFLOW] = "Value too large for defined data type",
        [EILSEQ] = "Invalid or incomplete multibyte or wide character",
        [ENOTSUP] = "Operation not supported",
        [ETIMEDOUT] = "Connection timed out",
        [ECANCELED] = "Operation canceled",
    };
    if ((size_t)error >= sizeof texts / sizeof *texts || !texts[error])
        return "Unknown error";
    return (char *)texts[error];
}
