"""The open-loop rows: jobs arrive on a schedule, and the figures are their waits and CPU time."""

from dataclasses import replace

from .model import COND_PEERS, GLIBC, MUTEX_PEERS, Goal, Row

FIGURES = ("p50", "p90", "p99", "p99.9", "cpu_per_job")
TAILS = {"p90": 0.9, "p99": 0.9}
# The Policy of worker/scheduling.h.
REAL_TIME, DEADLINE, IDLE = 1, 2, 3


def row(name: str, description: str, workload: str, targets: dict[str, float],
        inside_ns: int = 0, outside_ns: int = 0, **settings: int) -> Row:
    peers = COND_PEERS if workload in ("jobs", "broadcast") else MUTEX_PEERS
    goal = Goal("p99", GLIBC if name.startswith("late/") else peers, against="glibc",
                figures={figure: targets.get(figure) for figure in FIGURES})
    return Row(name, description, workload, goal, settings, inside_ns, outside_ns, windows=5)


def on_both_hosts(base: Row) -> list[Row]:
    return [replace(base, name=f"{base.name}/idle"),
            replace(base, name=f"{base.name}/busy", settings=base.settings | {"busy": 1},
                    description="the same, beside a spinning process for each CPU")]


def service_rows(cpus: int) -> list[Row]:
    return [
        *on_both_hosts(row(
            "service/pool", "a pool of 8 threads gets a job of 2 us every 100 us", "jobs",
            TAILS | {"cpu_per_job": 0.95}, outside_ns=2000, threads=8, period_us=100)),
        *on_both_hosts(row(
            "service/light-lock", "4 threads each hold a lock for 20 us in every 250", "requests",
            TAILS, inside_ns=20_000, threads=4, period_us=250)),
        row("service/bursts", "32 empty sections every 200 us, while a thread relocks at once",
            "requests", TAILS, period_us=200, burst=32, rivals=1),
        row("service/thread-per-core",
            "pinned threads poll for jobs of 1 us, which hold the lock a fifth of the time",
            "requests", TAILS, inside_ns=1000, threads=cpus, period_us=5 * cpus, polling=1),
        *(row(f"service/broadcast/{count}", "from a broadcast until each waiter has the mutex",
              "broadcast", TAILS, threads=count, period_us=40 * count) for count in (64, 1000)),
    ]


def late_wake_rows() -> list[Row]:
    """Conditions under which a lock that yields, backs off or hands over can wake a thread late."""
    twice = {"p50": 0.5, "p90": 0.5}
    return [
        row("late/busy", "from an unlock until the one waiter runs, beside spinning processes",
            "release", twice, outside_ns=200_000, period_us=3000, busy=1),
        row("late/deadline", "the same for a SCHED_DEADLINE waiter, on an idle host", "release",
            twice, outside_ns=2_000_000, period_us=15_000, policy=DEADLINE),
        row("late/real-time", "the same for a SCHED_FIFO waiter, behind 12 that hold for 100 us",
            "release", {"p50": 0.33, "p90": 0.33}, 100_000, 200_000, period_us=5000, rivals=12,
            policy=REAL_TIME),
        row("late/low-priority",
            "pairs of 20 us sections on a busy host, while a SCHED_IDLE thread locks now and then",
            "requests", {"p90": 0.5, "p99": 0.5}, inside_ns=20_000, period_us=60, burst=2,
            polling=1, rivals=1, rival_policy=IDLE, rival_pause_us=1000, busy=1),
        replace(row("late/broadcast-chain",
                    "on one CPU, a SCHED_FIFO waiter behind a lower one that then computes 5 ms",
                    "broadcast", twice, outside_ns=5_000_000, period_us=15_000, rivals=1,
                    policy=REAL_TIME, rival_policy=REAL_TIME), one_cpu=True),
        row("late/idle-crowd", "a signal to one thread, while 4096 sleep on another condition",
            "jobs", twice | {"cpu_per_job": 0.5}, period_us=200, sleepers=4096),
    ]
