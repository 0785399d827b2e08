"""Runs the two programs."""

import json
import os
import subprocess
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from bench.common import Failure, UsageError
from catalog import RUN, Settings, Workload

WATCHDOG_SECONDS = 600
NO_SECOND_CPU = 77


@dataclass(frozen=True)
class Job:
    workload: Workload
    lock: str
    machine: Settings
    cpus: int
    threads: int


@dataclass(frozen=True)
class Figures:
    rate: float  # operations per microsecond, of all threads together
    cpu: float   # microseconds per operation
    mean_wait: float
    worst_wait: float
    span: float  # the microseconds that were measured

    @property
    def cut_short(self) -> bool:
        """A thread waited for the whole run, so the true worst wait is longer."""
        return self.worst_wait >= 0.99 * self.span


@dataclass(frozen=True)
class Runner:
    build_dir: Path
    overrides: Settings

    def output(self, program: str, *arguments: str) -> str | None:
        """None if this machine cannot run it."""
        path = self.build_dir.resolve() / "bench/sim" / program
        if not path.is_file():
            raise UsageError(f"{path} is missing: `tools/dev simulate` builds it")
        line = " ".join([program, *arguments])
        try:
            done = subprocess.run([path, *arguments], capture_output=True, text=True,
                                  timeout=WATCHDOG_SECONDS)
        except subprocess.TimeoutExpired as error:
            raise Failure(f"`{line}` did not end in {WATCHDOG_SECONDS} s") from error
        if done.returncode == NO_SECOND_CPU:
            return None
        if done.returncode != 0:
            raise Failure(f"{done.stderr.strip() or done.returncode}\nfrom `{line}`")
        return done.stdout

    def simulate(self, job: Job) -> Figures:
        steps = {"steps": RUN["steps"] * max(job.cpus / 64, 1)}
        settings = (RUN | steps | job.machine | job.workload.settings() | self.overrides |
                    {"cpus": job.cpus, "threads": job.threads})
        found = json.loads(self.output("park-sim", job.workload.body, job.lock, *(
            f"{name}={value:.15g}" for name, value in settings.items())) or "")
        # A lock that stalls for the whole run gets one operation, so its rate is an upper bound.
        operations = max(found["operations"], 1)
        span = max(found["ns"], 1) / 1000
        return Figures(operations / span, found["cpu_ns"] / 1000 / operations,
                       found["mean_wait_ns"] / 1000, found["worst_wait_ns"] / 1000, span)

    def simulate_all(self, jobs: Iterable[Job]) -> Iterator[Figures]:
        with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
            yield from pool.map(self.simulate, jobs)
