/* Uses every primitive before any constructor has run, libpark's own included, and after every
 * destructor. It is a program of its own because a test runner starts too late. Prints TAP. */
#include "waits.h"

#include <stdio.h>
#include <stdlib.h>

static bool constructed;
static bool destructed;
static park_recursive_mutex held_throughout;

__attribute__((constructor(101))) static void note_construction(void)
{
    constructed = true;
}

__attribute__((destructor(101))) static void note_destruction(void)
{
    destructed = true;
}

static void last(UNUSED int status, UNUSED void *arg)
{
    REQUIRE(destructed);
    for_each_wait(0, sleep_and_wake);
    park_recursive_mutex_unlock(&held_throughout);
    puts("ok 2 - every primitive works after the last destructor");
}

static void first(void)
{
    harness_start();
    REQUIRE(!constructed);
    park_recursive_mutex_lock(&held_throughout);
    for_each_wait(0, sleep_and_wake);
    /* Handlers run in reverse, and the one that runs the destructors is not registered yet. */
    REQUIRE_EQ(on_exit(last, NULL), 0);
}

__attribute__((used, section(".preinit_array"))) static void (*const run_first)(void) = first;

int main(void)
{
    /* No constructor has reset what the earlier calls left. */
    REQUIRE(park_recursive_mutex_is_held(&held_throughout));
    REQUIRE(park_stat(PARK_STAT_PARKS) > 0);
    puts("1..2\nok 1 - every primitive works before the first constructor");
    return 0;
}
