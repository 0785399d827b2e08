/* park_notification: 64 pending bits. Senders OR bits in, and a receiver takes and clears them all.
 * All zero has none pending.
 *
 * A bit that is sent twice before it is taken arrives once. With several receivers, each pending
 * bit goes to exactly one. What a sender wrote before its signal is visible to whoever takes the
 * bits, and the last receiver may free the notification as soon as its call returns. */
#ifndef PARK_NOTIFICATION_H
#define PARK_NOTIFICATION_H

#include <park/detail/atomic.h>
#include <park/wait.h>

PARK_BEGIN_DECLS

/* The bits leave no room for a has-parked flag, and a sender may not read a second word once it has
 * sent them. So receivers count themselves in the lot's bucket before their last look at `pending`,
 * and the sender that makes `pending` non-zero reads that count afterwards. All four steps are
 * sequentially consistent, so one side sees the other. */
typedef struct park_notification {
    uint64_t pending __attribute__((aligned(8)));
} park_notification;

/* All zero, for an initialiser that must name a value. */
/* clang-format off */
#define PARK_NOTIFICATION_INIT {0}
/* clang-format on */

/* Adds `bits`, and wakes one receiver. Sending 0 does nothing. */
PARK_INLINE void park_notification_signal(park_notification *notification, uint64_t bits);

/* Takes the pending bits, which may be 0. Never yields or sleeps. */
PARK_INLINE uint64_t park_notification_poll(park_notification *notification);

/* Waits until some bit is pending, and takes them all. */
PARK_INLINE uint64_t park_notification_wait(park_notification *notification);

/* Stores the bits in *bits, or 0 if the result is not PARK_OK. */
PARK_INLINE park_status park_notification_wait_timed(park_notification *notification,
                                                     uint64_t *bits, park_deadline deadline,
                                                     park_flags flags);

#ifdef PARK_DEFINE_INLINES

/* Uses the address only as a key. */
PARK_API void park_notification_wake_slow(const void *address);
PARK_API park_status park_notification_wait_slow(park_notification *notification, uint64_t *bits,
                                                 park_deadline deadline, park_flags flags);

PARK_INLINE void park_notification_signal(park_notification *notification, uint64_t bits)
{
    if (bits == 0)
        return;
    PARK_ANNOTATE(release, notification);
    if (PARK_FETCH_OR(&notification->pending, bits, PARK_SEQ_CST) == 0)
        park_notification_wake_slow(notification);
}

PARK_INLINE uint64_t park_notification_poll(park_notification *notification)
{
    if (PARK_LOAD(&notification->pending, PARK_RELAXED) == 0)
        return 0;
    uint64_t bits = PARK_SWAP(&notification->pending, 0, PARK_ACQUIRE);
    PARK_ANNOTATE(acquire, notification);
    return bits;
}

PARK_INLINE park_status park_notification_wait_timed(park_notification *notification,
                                                     uint64_t *bits, park_deadline deadline,
                                                     park_flags flags)
{
    *bits = park_notification_poll(notification);
    if (*bits != 0)
        return PARK_OK;
    park_status status = park_notification_wait_slow(notification, bits, deadline, flags);
    if (status == PARK_OK)
        PARK_ANNOTATE(acquire, notification);
    return status;
}

PARK_INLINE uint64_t park_notification_wait(park_notification *notification)
{
    uint64_t bits;
    park_notification_wait_timed(notification, &bits, PARK_FOREVER, 0);
    return bits;
}

#endif

PARK_END_DECLS

#endif
