"""Every row of the benchmark: its workload, who runs it, and its target."""

import os
from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

from common import UsageError

from .model import COMBINING_PEERS, COND_PEERS, FLOOR, GLIBC, RWLOCK_PEERS, Goal, Row
from .service_rows import late_wake_rows, service_rows

# Every machine has these, so that the names of rows mean the same everywhere.
COMMON_THREADS = (1, 2, 4, 16, 64)
QUICK = ("mutex/uncontended", "mutex/empty/4", "mutex/300ns/4", "mutex/16-locks/8",
         "rwmutex/read/2", "cond/ping-pong", "cond/queue/8+8")
SECTIONS = (("30ns", 30, 150), ("300ns", 300, 600), ("2us", 2000, 2000))
LEVEL_WITH_GLIBC = Goal(peers=GLIBC, target=1.0, against="glibc")
# The ratio that counts as level with the best of several peers, whose noise favours them.
TIE = 0.97


def usable_cpus() -> int:
    return len(os.sched_getaffinity(0))


def thread_counts(cpus: int) -> list[int]:
    """Doubling up to a thread for each CPU, and then four threads for each."""
    doubling = (1 << power for power in range(cpus.bit_length()))
    return sorted({*COMMON_THREADS, *doubling, cpus, min(4 * cpus, 4096)})


def throughput(target: float | None) -> Goal:
    return Goal(target=target, in_mean=target is not None)


def mutex_rows(threads: Sequence[int], cpus: int) -> list[Row]:
    rows = [Row("mutex/uncontended", "lock and unlock, while a second thread sleeps", "mutex",
                Goal(target=0.95, against=FLOOR, in_mean=True), with_floor=True)]
    rows += [Row(f"mutex/empty/{n}", "one increment under the lock, nothing outside", "mutex",
                 throughput(1.3), {"threads": n}) for n in threads[1:]]
    rows += [Row(f"mutex/{name}/{n}", f"{inside} ns under the lock, {outside} ns outside",
                 "mutex", throughput(TIE if n > 1 else None), {"threads": n}, inside, outside)
             for name, inside, outside in SECTIONS for n in threads]
    rows += [Row(f"mutex/4M-locks/{n}", "a dense array of locked counters, picked at random",
                 "dense-locks", throughput(1.4 if n == cpus else None),
                 {"threads": n, "locks": 4_000_000}) for n in threads]
    rows.append(Row("mutex/16-locks/8", "counters on cache lines of their own, picked at random",
                    "padded-locks", throughput(1.0), {"threads": 8, "locks": 16}))
    return rows


def combining_rows(threads: Sequence[int]) -> list[Row]:
    return [Row(f"combine/{name}/{n}",
                f"park_mutex_run writes five cache lines; {inside} ns inside, {outside} ns outside",
                "combining", Goal(peers=COMBINING_PEERS, target=TIE), {"threads": n}, inside,
                outside)
            for name, inside, outside in (("5-lines", 0, 0), *SECTIONS[1:]) for n in threads]


def cpu_and_wait_rows() -> list[Row]:
    return [
        Row("cpu/empty/8", "empty sections per CPU-second", "mutex",
            Goal("cpu_rate", target=1.0, against="glibc"), {"threads": 8}),
        Row("cpu/20us/8", "20 us sections per CPU-second, nothing outside", "mutex",
            Goal("cpu_rate", target=0.95, against="glibc"), {"threads": 8}, inside_ns=20_000),
    ] + [
        Row(f"wait/greedy/{n}", "worst wait of a polite thread; the others hold 20 us and relock",
            "polite", Goal("worst_wait", target=1.0), {"threads": n},
            inside_ns=20_000, windows=3) for n in (1, 7)
    ]


def rwmutex_rows(threads: Sequence[int], cpus: int) -> list[Row]:
    mixes = (("read", 0, 1.2), ("0.1%-writes", 1000, 1.1), ("10%-writes", 100_000, 1.0))
    return [Row(f"rwmutex/{name}/{n}", f"empty sections, {ppm / 10_000:g}% of them writes",
                "rwlock", Goal(peers=RWLOCK_PEERS, target=target if n == cpus else None),
                {"threads": n, "write_ppm": ppm})
            for name, ppm, target in mixes for n in threads]


def signalling_rows(threads: Sequence[int]) -> list[Row]:
    def cond(target: float | None) -> Goal:
        return Goal(peers=COND_PEERS, target=target)

    return [
        Row("cond/ping-pong", "two threads take turns, and signal after the unlock", "ping-pong",
            cond(10.0)),
        *(Row(f"cond/queue/{n}+{n}", "producers and consumers of a queue of 64", "queue",
              cond(1.3), {"threads": n}) for n in (1, 8)),
        # Some peers move a signalled thread to the mutex's queue, and so prefer this order.
        Row("cond/queue-held/8+8", "the same queue, signalled before the unlock", "queue",
            cond(None), {"threads": 8, "signal_held": 1}),
        Row("sem/ping-pong", "two threads take turns through two semaphores", "semaphore",
            LEVEL_WITH_GLIBC),
        Row("any/ping-pong", "the same through park_wait_any on four semaphores, beside one",
            "wait-any", Goal(peers=("plain",), target=0.5)),
        Row("group/fan-in/4", "four threads count down groups that one awaits, beside std::latch",
            "fan-in", LEVEL_WITH_GLIBC, {"threads": 4, "locks": 1000}),
        Row("group/fork-join/4", "the same, but the four wait to be started for each group",
            "fan-in", LEVEL_WITH_GLIBC, {"threads": 4}),
        *(Row(f"barrier/rounds/{n}", "rounds of all the threads", "barrier", LEVEL_WITH_GLIBC,
              {"threads": n}) for n in threads[1:]),
    ]


def application_rows(threads: Sequence[int]) -> list[Row]:
    return [
        *(Row(f"app/hash-map/{n}", "a lock per bucket, Zipf keys, 10% erases, 50 ns outside",
              "hash-map", Goal(), {"threads": n}, outside_ns=50) for n in threads),
        *(Row(f"app/thread-pool/{n}", "one more thread submits batches of 64 tasks of 0 to 4 us",
              "pool", Goal(peers=COND_PEERS), {"threads": n}, outside_ns=2000) for n in threads),
    ]


def edge_rows(ordinary: list[Row]) -> list[Row]:
    """Ordinary rows under hostile conditions, where libpark must stay level with glibc."""
    by_name = {row.name: row for row in ordinary}

    def edge(name: str, base: str, condition: str, **settings: int) -> Row:
        row = by_name[base]
        return replace(row, name=f"edge/{name}", description=f"{base}, {condition}",
                       goal=LEVEL_WITH_GLIBC, settings=row.settings | settings)

    bases = {"empty": "mutex/empty/4", "300ns": "mutex/300ns/4", "rwmutex": "rwmutex/10%-writes/4",
             "cond": "cond/ping-pong", "queue": "cond/queue/8+8", "sem": "sem/ping-pong",
             "barrier": "barrier/rounds/4"}
    return [
        *(replace(edge(f"one-cpu/{name}", base, "pinned to one CPU"), one_cpu=True)
          for name, base in bases.items()),
        *(edge(f"512-threads/{name}", bases[name], "but with 512 threads", threads=512)
          for name in ("empty", "300ns", "rwmutex")),
        edge("512-threads/queue", bases["queue"], "but with 256+256 threads", threads=256),
        *(edge(f"busy/{name}", base, "beside a spinning process for each CPU", busy=1)
          for name, base in bases.items()),
        *(edge(f"stall/{name}", f"mutex/{name}/16", "just after the lock was held for 5 ms",
               stall_us=5000) for name in ("empty", "300ns")),
        edge("timer-slack", "mutex/empty/4", "with a timer slack of 50 ms", slack_us=50_000),
        Row("edge/long-wait", "CPU used by a thread that waits for a mutex all the time",
            "long-wait", Goal("cpu_share", peers=GLIBC, limit=0.1), windows=5),
    ]


def all_rows() -> list[Row]:
    cpus = usable_cpus()
    threads = thread_counts(cpus)
    rows = (mutex_rows(threads, cpus) + combining_rows(threads) + cpu_and_wait_rows()
            + rwmutex_rows(threads, cpus) + signalling_rows(threads) + application_rows(threads))
    return rows + edge_rows(rows) + service_rows(cpus) + late_wake_rows()


def family(name: str) -> tuple[str, int] | None:
    """A row's name without its number of threads, and that number, if it has siblings in others."""
    stem, _, threads = name.rpartition("/")
    scales = stem.startswith(("mutex/", "combine/", "rwmutex/", "barrier/", "app/"))
    if scales and stem != "mutex/16-locks" and threads.isdecimal() and int(threads) > 0:
        return stem, int(threads)
    return None


def matching(names: list[str], globs: list[str]) -> set[str]:
    """The names that match any of the globs. A name's leading parts match it too."""
    chosen: set[str] = set()
    for glob in globs:
        found = {name for name in names
                 if fnmatchcase(name, glob) or fnmatchcase(name, glob.rstrip("/") + "/*")}
        if not found:
            raise UsageError(f"--rows: no row matches '{glob}' (--list shows the rows)")
        chosen |= found
    return chosen
