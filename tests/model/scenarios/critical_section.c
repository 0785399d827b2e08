#include "common.h"

static struct account {
    park_mutex mutex;
    int balance;
} accounts[2];

static park_event event;

static void nest(void)
{
    struct account *first = &accounts[model_self() % 2];
    struct account *second = &accounts[1 - model_self() % 2];
    park_critical_section outer;
    park_critical_section inner;
    park_critical_section_begin(&outer, &first->mutex);
    first->balance++;
    park_critical_section_begin(&inner, &second->mutex);
    second->balance++;
    park_critical_section_end(&inner);
    first->balance++;
    park_critical_section_end(&outer);
}

static void check_unlocked(void)
{
    MODEL_ASSERT(accounts[0].mutex.state == 0 && accounts[1].mutex.state == 0);
}

MODEL_SCENARIO(critical_section_nests_in_opposite_orders, .threads = {nest, nest},
               .check = check_unlocked, .bound = 4);

static void transfer(void)
{
    struct account *from = &accounts[model_self() % 2];
    struct account *to = &accounts[1 - model_self() % 2];
    park_critical_section both;
    park_critical_section again;
    park_critical_section_begin2(&both, &from->mutex, &to->mutex);
    int before = from->balance--;
    park_critical_section_begin(&again, &to->mutex);
    to->balance++;
    park_critical_section_end(&again);
    MODEL_ASSERT(from->balance == before - 1);
    park_critical_section_end(&both);
}

MODEL_SCENARIO(critical_section_holds_two_across_a_reentry, .threads = {transfer, transfer, nest},
               .check = check_unlocked, .bound = 2);

static void wait_inside(void)
{
    park_critical_section section;
    park_critical_section_begin(&section, &accounts[0].mutex);
    accounts[0].balance++;
    MODEL_ASSERT(park_event_wait_timed(&event, PARK_FOREVER, PARK_DETACH) == PARK_OK);
    accounts[0].balance++;
    park_critical_section_end(&section);
}

static void suspend_inside(void)
{
    park_critical_section section;
    park_critical_section_begin(&section, &accounts[0].mutex);
    park_critical_section_suspend();
    park_event_wait(&event);
    park_critical_section_resume();
    accounts[0].balance++;
    park_critical_section_end(&section);
}

static void notify_inside(void)
{
    park_critical_section section;
    park_critical_section_begin(&section, &accounts[0].mutex);
    park_event_notify(&event);
    accounts[0].balance++;
    park_critical_section_end(&section);
}

MODEL_SCENARIO(critical_section_is_released_across_a_wait,
               .threads = {wait_inside, suspend_inside, notify_inside}, .check = check_unlocked,
               .bound = 2);

/* An interpreter's global lock, which each thread holds except while it is detached. */
static park_mutex global_lock;
static int interpreter_state;

static void detach(void *lock)
{
    interpreter_state++;
    park_mutex_unlock(lock);
}

static void attach(void *lock)
{
    park_mutex_lock(lock);
    interpreter_state++;
}

static park_hooks hooks = {detach, attach, &global_lock};

static void set_hooks(void)
{
    park_set_hooks(&hooks);
}

static void interpret_and_wait(void)
{
    attach(&global_lock);
    wait_inside();
    detach(&global_lock);
}

static void interpret_and_notify(void)
{
    attach(&global_lock);
    notify_inside();
    detach(&global_lock);
}

MODEL_SCENARIO(critical_section_and_a_global_lock_do_not_deadlock, .setup = set_hooks,
               .threads = {interpret_and_wait, interpret_and_wait, interpret_and_notify},
               .check = check_unlocked, .bound = 2);

static void count_call(void *count)
{
    ++*(int *)count;
}

static int hook_calls;

static void set_hooks_and_notify(void)
{
    hooks = (park_hooks){count_call, count_call, &hook_calls};
    set_hooks();
    park_event_notify(&event);
}

static void check_hooks_paired(void)
{
    MODEL_ASSERT(hook_calls == 0 || hook_calls == 2);
    model_outcome(hook_calls ? "hooked" : "unhooked");
}

MODEL_SCENARIO(critical_section_hooks_may_be_set_during_a_wait,
               .threads = {wait_inside, set_hooks_and_notify}, .check = check_hooks_paired,
               .bound = MODEL_EXHAUSTIVE, .outcomes = "hooked unhooked");
