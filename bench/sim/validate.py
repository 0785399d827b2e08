"""Holds the simulator against published measurements, and against this machine."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import median

from bench.common import rotated
from catalog import COMMON, MACHINES, WORKLOADS, Workload
from runner import Job, Runner


@dataclass(frozen=True)
class Check:
    source: str
    case: str
    real: float
    simulated: float
    least: float  # the bounds on simulated / real
    most: float

    @property
    def error(self) -> float:
        return self.simulated / self.real

    @property
    def missed(self) -> bool:
        return not self.least <= self.error <= self.most


def same_side(source: str, case: str, real: float, simulated: float, of: float) -> Check:
    """Passes if both ratios exceed `of`."""
    return Check(source, case, real, simulated, of / real, float("inf"))


# folly/synchronization/test/SmallLocksBenchmark.cpp: microseconds per iteration of each thread.
FOLLY_CPUS = 56
FOLLY_THREADS = (1, 2, 4, 8, 16, 32, 64, 128)
FOLLY_FIRST = {"futex": (0.90, 1.27, 2.40, 4.85, 11.36, 32.12, 36.76, 73.05),
               "spin": (0.82, 0.86, 2.36, 4.60, 11.06, 30.74, 32.78, 74.96)}
FOLLY_SECOND = {"futex": (0.67, 1.19, 2.37, 5.02, 12.26, 30.28, 34.33, 67.35),
                "spin": (0.61, 0.91, 2.14, 4.31, 10.54, 29.62, 34.37, 72.75)}


def folly(runner: Runner, source: str, workload: Workload,
          table: Mapping[str, Sequence[float]]) -> Iterator[Check]:
    """It fills the machine with threads, and gives a lock to each `count` of them."""
    cases = [(count, real, Job(replace(workload, locks=max(FOLLY_CPUS // count, 1)), lock,
                               MACHINES["xeon"], FOLLY_CPUS, max(count, FOLLY_CPUS)))
             for lock, row in table.items() for count, real in zip(FOLLY_THREADS, row)]
    for (count, real, job), figures in zip(cases, runner.simulate_all(case[2] for case in cases)):
        yield Check(source, f"{job.lock}, {count} to a lock: us per iteration", real,
                    job.threads / figures.rate, 0.5, 2)


def folly_first(runner: Runner) -> Iterator[Check]:
    return folly(runner, "folly 1 (fitted)", WORKLOADS["mutex"], FOLLY_FIRST)


def folly_second(runner: Runner) -> Iterator[Check]:
    return folly(runner, "folly 2", WORKLOADS["combining"], FOLLY_SECOND)


def tunney(runner: Runner) -> Iterator[Check]:
    """justine.lol/mutex: 30 threads on a Threadripper of 96 cores. Only the order is checked."""
    futex, spin = runner.simulate_all(Job(WORKLOADS["mutex-empty"], lock, MACHINES["epyc"], 96, 30)
                                      for lock in ("futex", "ttas"))
    yield same_side("Tunney", "wall time, ttas / futex", 202423 / 101353, futex.rate / spin.rate, 1)
    yield same_side("Tunney", "CPU time, ttas / futex", 4696749 / 2875557, spin.cpu / futex.cpu, 1)


def read_lock(runner: Runner) -> Iterator[Check]:
    """pthread_rwlock in folly/test/SharedMutexTest.cpp, on two Xeons of 16 hardware threads.

    The table does not name its glibc. Its 38 ns with one thread fit the four locked instructions of
    the versions before 2.25."""
    table = {1: 26.1, 2: 7.6, 4: 4.0, 8: 4.4, 16: 5.0, 32: 5.1, 64: 5.3}
    machine = MACHINES["xeon"] | {"group": 16, "socket": 16}
    workload = replace(WORKLOADS["read"], inside=0, outside=0)
    jobs = [Job(workload, "guarded", machine, 32, threads) for threads in table]
    for job, figures in zip(jobs, runner.simulate_all(jobs)):
        yield Check("folly read lock", f"guarded, {job.threads} threads: operations per us",
                    table[job.threads], figures.rate, 0.5, 2)


def parking_lot(runner: Runner) -> Iterator[Check]:
    """The parking_lot crate, on an i9-10980XE. A collapse is to fall 4 times behind pthreads."""
    table = {18: 554.5 / 24.0, 27: 347.7 / 10.5, 36: 251.7 / 8.1}
    machine = MACHINES["xeon"] | {"group": 36, "socket": 36, "pause": 40}
    workload = replace(WORKLOADS["mutex"], inside=10, outside=10)
    for threads, real in table.items():
        futex, lot = runner.simulate_all(Job(workload, lock, machine, 36, threads)
                                         for lock in ("futex", "parking-lot"))
        yield same_side("parking_lot crate", f"{threads} threads: futex / parking-lot", real,
                        futex.rate / lot.rate, 4)


HOST_ROUNDS = 5
HOST_CASES = [(name, threads) for name in ("mutex-empty", "mutex", "mutex-long")
              for threads in (2, 8)]


def host(runner: Runner) -> Iterator[Check]:
    """Each round measures this machine's costs and both real locks. No ratio is stored."""
    costs = []
    ratios: dict[tuple[str, int], list[float]] = {case: [] for case in HOST_CASES}
    for number in range(HOST_ROUNDS):
        printed = runner.output("park-sim-host", "costs")
        if printed is None:
            print("This machine has one CPU, so it is left out.")
            return
        costs.append(json.loads(printed))
        for name, threads in HOST_CASES:
            shape = [str(each) for each in (threads, WORKLOADS[name].inside,
                                            WORKLOADS[name].outside)]
            rate = {lock: float(runner.output("park-sim-host", lock, *shape) or 0)
                    for lock in rotated(("libpark", "glibc"), number)}
            ratios[name, threads].append(rate["libpark"] / rate["glibc"])

    measured = {name: median(each[name] for each in costs) for name in costs[0]}
    print("This machine's costs, in ns:", *(f"{name}={ns:.1f}" for name, ns in measured.items()))
    machine = COMMON | measured | {"group": 4, "socket": 4, "far": 1, "remote": 1}
    for name, threads in HOST_CASES:
        ours, glibc = runner.simulate_all(Job(WORKLOADS[name], lock, machine, 2, threads)
                                          for lock in ("libpark", "glibc"))
        yield Check("this machine", f"{name}, {threads} threads: libpark / glibc",
                    median(ratios[name, threads]), ours.rate / glibc.rate, 0.7, 1.3)


SOURCES = {"folly-1": folly_first, "folly-2": folly_second, "tunney": tunney,
           "read-lock": read_lock, "parking-lot": parking_lot, "host": host}
