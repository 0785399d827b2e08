"""libpark's targets on many cores, judged on whichever points a run has."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from runner import Figures

LEAST_CPUS = 4
NOISE = 0.97  # "never below" allows for the difference between seeds


class Point(NamedTuple):
    workload: str
    lock: str
    per_cpu: int  # threads
    cpus: int


Curves = dict[Point, Figures]


@dataclass(frozen=True)
class Target:
    text: str
    workloads: tuple[str, ...]
    least: float                # for the ratio, in which more is better
    from_cpus: int = LEAST_CPUS
    lock: str = "libpark"
    rival: str = "futex"
    own_cpus: int = 0           # compare with the lock itself at so many CPUs, or with the rival
    linear: bool = False
    cpu_time: bool = False

    def ratios(self, curves: Curves) -> Iterator[tuple[float, Point]]:
        for point, ours in curves.items():
            other = curves.get(point._replace(cpus=self.own_cpus) if self.own_cpus else
                               point._replace(lock=self.rival))
            if (other and point.workload in self.workloads and point.lock == self.lock and
                    point.cpus >= self.from_cpus):
                ratio = other.cpu / ours.cpu if self.cpu_time else ours.rate / other.rate
                yield ratio / (point.cpus if self.linear else 1), point


# In mutex-long, the work alone keeps any lock from doubling the rate or saving that much CPU time.
SHORT = ("mutex", "mutex-empty")
MUTEXES = (*SHORT, "mutex-long")
TARGETS = (
    Target("no slower than futex", (*MUTEXES, "barrier", "broadcast"), NOISE),
    Target("2x futex from 16 CPUs", SHORT, 2, 16),
    Target("4x less CPU time from 16 CPUs", SHORT, 4, 16, cpu_time=True),
    Target("70% of its rate at 8 CPUs", MUTEXES, 0.7, 16, own_cpus=8),
    Target("70% of linear", ("read", "read-two"), 0.7, own_cpus=1, linear=True),
    Target("no slower than counted", ("read-crowd", "read-write"), NOISE, rival="counted"),
    Target("3x futex from 32 CPUs", ("combining",), 3, 32, lock="libpark-run"),
)


def verdicts(curves: Curves) -> Iterator[list[str]]:
    """For each target and workload: the worst ratio, where that is, and how many points miss."""
    for target in TARGETS:
        for workload in target.workloads:
            found = [each for each in target.ratios(curves) if each[1].workload == workload]
            if found:
                worst, point = min(found)
                misses = sum(ratio < target.least for ratio, _ in found)
                yield [workload, target.text, f"{worst:.2f}", f"{point.cpus} x {point.per_cpu}",
                       f"missed at {misses} of {len(found)}" if misses else "met"]
