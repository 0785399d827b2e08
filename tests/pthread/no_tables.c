#include "no_tables.h"

void call_without_tables(void (*function)(void))
{
    function();
    /* So that the frame is not replaced by a jump. */
    __asm__ volatile("" ::: "memory");
}
