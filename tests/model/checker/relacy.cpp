/* The only file that sees Relacy, whose headers replace operator new and are slow to compile. */
#include "relacy.h"

#include "search.h"
#include "threads.h"

#include <relacy/relacy.hpp>

#undef new

namespace
{

static_assert(RELACY_HISTORY == rl::atomic_history_size);

using atomic_state = rl::atomic_data_impl<RELACY_THREADS>;

union atomic_storage {
    atomic_storage() noexcept : unused()
    {
    }
    char unused;
    atomic_state state;
};

atomic_storage atomics[RELACY_ATOMICS];
unsigned next_thread;

/* Relacy's own schedulers cannot bound stale loads, prune, or tell one timer from another, so this
 * one leaves every decision to threads.c and search.c. No thread ever blocks inside Relacy. */
struct scheduler {
    struct shared_context_t {
    };

    scheduler(rl::test_params & /*params*/, shared_context_t & /*shared*/, int /*dynamic*/)
    {
    }
    static int iteration_begin(rl::iteration_t /*iteration*/)
    {
        return 0;
    }
    static bool iteration_end()
    {
        return !search_advance();
    }
    static rl::iteration_t iteration_count()
    {
        return 1;
    }
    static int schedule(rl::unpark_reason & /*reason*/, unsigned /*yield*/)
    {
        return static_cast<int>(next_thread);
    }
    static rl::thread_finish_result thread_finished()
    {
        return next_thread == RELACY_THREADS ? rl::thread_finish_result_last
                                             : rl::thread_finish_result_normal;
    }
    /* Relacy asks only whether a load goes one more store into the past. */
    static unsigned rand(unsigned limit, rl::sched_type /*type*/)
    {
        return search_choose(CHOICE_STALE_LOAD, 1, limit - 1);
    }
    static bool park_current_thread(bool /*timed*/, bool /*spurious*/)
    {
        abort();
    }
    static void unpark_thread(int /*thread*/, bool /*switch_now*/)
    {
        abort();
    }
    static int create_thread()
    {
        abort();
    }
    static void get_state(std::ostream & /*state*/)
    {
    }
    static void set_state(std::istream & /*state*/)
    {
    }
};

struct execution : rl::test_suite<execution, RELACY_THREADS> {
    static void before()
    {
        threads_begin_execution();
    }
    static void thread(unsigned index)
    {
        threads_run(index);
    }
    static void after()
    {
        threads_end_execution();
    }
};

rl::thread_info_base &self()
{
    return *rl::ctx().threadx_;
}

} // namespace

bool relacy_run(void)
{
    std::ostream discard(nullptr);
    rl::test_params params;
    params.output_stream = &discard;
    params.progress_stream = &discard;
    params.execution_depth_limit = UINT_MAX;
    /* Under any other type, a load goes back one store rather than two. */
    params.search_type = rl::random_scheduler_type;
    return rl::run_test<execution, scheduler>(params, discard, false) == rl::test_result_success;
}

void relacy_fail(void)
{
    rl::ctx().fail_test("", rl::test_result_user_assert_failed, RL_INFO);
    abort();
}

void relacy_switch_to(unsigned thread)
{
    next_thread = thread;
    rl::ctx().sched();
}

void relacy_exit_to(unsigned thread)
{
    next_thread = thread;
}

const size_t *relacy_clock(void)
{
    return self().acq_rel_order_;
}

void relacy_tick(void)
{
    self().own_acq_rel_order_++;
}

void relacy_catch_up(void)
{
    self().last_yield_ = self().own_acq_rel_order_;
}

unsigned relacy_create(unsigned atomic)
{
    atomic_state *state = new (&atomics[atomic].state) atomic_state();
    unsigned slot = self().atomic_init(state);
    /* atomic_init leaves these unset, and loads read them. */
    for (rl::timestamp_t &seen : state->history_[slot].first_seen_order_)
        seen = SIZE_MAX;
    return slot;
}

unsigned relacy_load(unsigned atomic, int order)
{
    atomic_state *state = &atomics[atomic].state;
    if (order == __ATOMIC_RELAXED)
        return self().atomic_load_relaxed(state);
    if (order == __ATOMIC_SEQ_CST)
        return self().atomic_load_seq_cst(state);
    return self().atomic_load_acquire(state);
}

unsigned relacy_load_newest(unsigned atomic)
{
    return self().atomic_load_relaxed_rmw(&atomics[atomic].state);
}

unsigned relacy_store(unsigned atomic, int order)
{
    atomic_state *state = &atomics[atomic].state;
    if (order == __ATOMIC_RELAXED)
        return self().atomic_store_relaxed(state);
    if (order == __ATOMIC_SEQ_CST)
        return self().atomic_store_seq_cst(state);
    return self().atomic_store_release(state);
}

unsigned relacy_modify(unsigned atomic, int order)
{
    atomic_state *state = &atomics[atomic].state;
    bool unseen = false;
    switch (order) {
    case __ATOMIC_RELAXED:
        return self().atomic_rmw_relaxed(state, unseen);
    case __ATOMIC_RELEASE:
        return self().atomic_rmw_release(state, unseen);
    case __ATOMIC_ACQ_REL:
        return self().atomic_rmw_acq_rel(state, unseen);
    case __ATOMIC_SEQ_CST:
        return self().atomic_rmw_seq_cst(state, unseen);
    default:
        return self().atomic_rmw_acquire(state, unseen);
    }
}

void relacy_fence(int order)
{
    auto &thread = static_cast<rl::thread_info<RELACY_THREADS> &>(self());
    if (order == __ATOMIC_SEQ_CST) {
        thread.atomic_thread_fence_seq_cst(rl::ctx().seq_cst_fence_order_);
        return;
    }
    if (order == __ATOMIC_ACQUIRE || order == __ATOMIC_ACQ_REL)
        thread.atomic_thread_fence_acquire();
    if (order == __ATOMIC_RELEASE || order == __ATOMIC_ACQ_REL)
        thread.atomic_thread_fence_release();
}
