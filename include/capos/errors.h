/* The errors of the capOS kernel. Completions and system calls share them, and all are negative. */
#ifndef CAPOS_ERRORS_H
#define CAPOS_ERRORS_H

#include <stdint.h>

#ifdef __cplusplus
#define CAP_PIN(condition) static_assert(condition, "the capOS ABI has changed")
#else
#define CAP_PIN(condition) _Static_assert(condition, "the capOS ABI has changed")
#endif

enum cap_error {
    CAP_ERR_INVALID = -1,
    CAP_ERR_UNSUPPORTED = -2,
    CAP_ERR_BAD_CAP = -3,
    CAP_ERR_STALE_CAP = -4,
    CAP_ERR_WRONG_TYPE = -5,
    CAP_ERR_RIGHTS = -6,
    CAP_ERR_BAD_ADDRESS = -7,
    CAP_ERR_NO_MEMORY = -8,
    CAP_ERR_NO_THREADS = -9,
    CAP_ERR_NO_CAPS = -10,
    CAP_ERR_NO_CREDIT = -11,
    CAP_ERR_BUSY = -12,
    CAP_ERR_BAD_RING = -13,
    CAP_ERR_NOT_TRANSFERABLE = -14,
    CAP_ERR_STALE_THREAD = -15,
    CAP_ERR_TIMED_OUT = -16,
    CAP_ERR_INTERRUPTED = -17,
    CAP_ERR_CLOSED = -18,
    CAP_ERR_SERVER_GONE = -19,
    CAP_ERR_WRONG_MAPPING = -20,
    CAP_ERR_BAD_ELF = -21,
    CAP_ERR_NOT_FOUND = -22
};

static inline const char *cap_error_text(int64_t error)
{
    static const char *const texts[] = {
        "malformed request",
        "no such operation",
        "no such capability",
        "the capability has been released",
        "the capability is of another type",
        "the capability lacks the right",
        "bad address",
        "out of memory",
        "out of threads",
        "the capability table is full",
        "no completion can be reserved",
        "in use",
        "the ring's indices are out of range",
        "the capability cannot leave its process",
        "no such thread",
        "timed out",
        "interrupted",
        "the object has been closed",
        "the server is gone",
        "the address does not map that memory object",
        "not a loadable program",
        "not found",
    };
    if (error >= 0)
        return "no error";
    return error >= CAP_ERR_NOT_FOUND ? texts[-error - 1] : "unknown error";
}

CAP_PIN(CAP_ERR_INVALID == -1 && CAP_ERR_UNSUPPORTED == -2);
CAP_PIN(CAP_ERR_BAD_CAP == -3 && CAP_ERR_STALE_CAP == -4);
CAP_PIN(CAP_ERR_WRONG_TYPE == -5 && CAP_ERR_RIGHTS == -6);
CAP_PIN(CAP_ERR_BAD_ADDRESS == -7 && CAP_ERR_NO_MEMORY == -8);
CAP_PIN(CAP_ERR_NO_THREADS == -9 && CAP_ERR_NO_CAPS == -10);
CAP_PIN(CAP_ERR_NO_CREDIT == -11 && CAP_ERR_BUSY == -12);
CAP_PIN(CAP_ERR_BAD_RING == -13 && CAP_ERR_NOT_TRANSFERABLE == -14);
CAP_PIN(CAP_ERR_STALE_THREAD == -15 && CAP_ERR_TIMED_OUT == -16);
CAP_PIN(CAP_ERR_INTERRUPTED == -17 && CAP_ERR_CLOSED == -18);
CAP_PIN(CAP_ERR_SERVER_GONE == -19 && CAP_ERR_WRONG_MAPPING == -20);
CAP_PIN(CAP_ERR_BAD_ELF == -21 && CAP_ERR_NOT_FOUND == -22);

#endif
