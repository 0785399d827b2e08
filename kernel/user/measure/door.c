#include "door.h"

#include "timing.h"

enum turn {
    TURN_OF_MAIN,
    TURN_OF_PARTNER
};

struct game {
    struct door door;
    uint32_t turn;
};

static void fail_to_wait(void *argument)
{
    struct game *game = argument;
    if (game->door.wait(&game->turn, TURN_OF_PARTNER) != game->door.mismatch)
        give_up("failed_wait", "the wait did not report another value");
}

static void wake_nobody(void *argument)
{
    struct game *game = argument;
    if (game->door.wake(&game->turn) != 0)
        give_up("empty_wake", "the wake did not return 0");
}

static void hand_over(struct game *game, enum turn turn)
{
    __atomic_store_n(&game->turn, turn, __ATOMIC_RELEASE);
    if (game->door.wake(&game->turn) < 0)
        give_up("round_trip", "a wake failed");
}

static void sit_out(struct game *game, enum turn turn)
{
    while (__atomic_load_n(&game->turn, __ATOMIC_ACQUIRE) == turn) {
        int64_t result = game->door.wait(&game->turn, turn);
        if (result != 0 && result != game->door.mismatch)
            give_up("round_trip", "a wait failed");
    }
}

static void serve(void *game)
{
    hand_over(game, TURN_OF_PARTNER);
    sit_out(game, TURN_OF_PARTNER);
}

static void *return_each(void *game)
{
    for (int i = 0; i < OPERATIONS; i++) {
        sit_out(game, TURN_OF_MAIN);
        hand_over(game, TURN_OF_MAIN);
    }
    return NULL;
}

void measure_door(const struct door *door)
{
    struct game game = {*door, TURN_OF_MAIN};
    time_each(door->prefix, "failed_wait", fail_to_wait, &game);
    time_each(door->prefix, "empty_wake", wake_nobody, &game);
    pthread_t partner = start_partner(return_each, &game);
    time_each(door->prefix, "round_trip", serve, &game);
    pthread_join(partner, NULL);
}
