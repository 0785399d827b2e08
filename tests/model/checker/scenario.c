/* The calls of scenario.h that do not concern threads, time or outcomes. */
#include "../scenario.h"

#include "memory.h"
#include "report.h"
#include "search.h"
#include "threads.h"

void model_assertion_failed(const char *condition, const char *function, int line)
{
    report_failure("assertion: %s, in %s at line %d", condition, function, line);
}

unsigned model_choose(unsigned count)
{
    unsigned choice = search_choose(CHOICE_POLICY, count, 0);
    threads_record(choice);
    TRACE("chooses %u of %u", choice, count);
    return choice;
}

void model_free(const void *object, size_t size)
{
    /* A step, so that the search also lets other threads touch it just before. */
    threads_step();
    TRACE("frees %p", object);
    memory_free(object, size, __builtin_return_address(0));
}
