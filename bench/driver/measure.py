"""Runs park-bench: a fresh process for every measurement, in interleaved rounds."""

import json
import os
import platform
import signal
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

from common import Failure, UsageError, cpu_model, rotated

from .model import FLOOR, SUBJECT, Row
from .results import Results, RowResult, Sample
from .rows import all_rows, usable_cpus
from .storage import parse_sample, positive, text_map

SKIP_STATUS = 77


class Skipped(Exception):
    """This system does not allow a measurement. The message says why."""


@dataclass(frozen=True)
class Plan:
    rows: list[Row]
    peers: list[str]
    rounds: int
    seconds: float
    watchdog: float  # the seconds that a measurement may overrun its window


class Program:
    """The park-bench of one build directory."""

    def __init__(self, build_dir: Path, preload: bool = False) -> None:
        self.path = build_dir.absolute() / "bench" / "park-bench"
        if not self.path.is_file():
            raise UsageError(f"{self.path} does not exist: configure {build_dir} with "
                             "-Dbenchmarks=enabled and build it")
        try:
            facts = json.loads(self.run(["--describe"], timeout=60))
            self.step_ns = positive(facts, "step_ns")
            self.build = text_map(facts, "build")
            self.libraries = text_map(facts, "libraries")
        except (OSError, ValueError, Failure) as error:
            raise UsageError(f"cannot use {self.path}: {error}") from error
        self.preload = build_dir.absolute() / "lib/pthread/libpark-pthread.so" if preload else None
        if self.preload:
            if not self.preload.is_file():
                raise UsageError(f"--preload: {self.preload} does not exist")
            self.libraries[SUBJECT] += ", preloaded"

    def run(self, arguments: list[str], timeout: float, one_cpu: bool = False) -> str:
        env = None
        if arguments[0] == SUBJECT and self.preload:
            arguments = ["glibc", *arguments[1:]]
            env = os.environ | {"LD_PRELOAD": str(self.preload)}

        # Before the exec, since a library may count its CPUs as it loads.
        def pin() -> None:
            os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})

        try:
            done = subprocess.run([str(self.path), *arguments], capture_output=True, text=True,
                                  timeout=timeout, env=env, preexec_fn=pin if one_cpu else None)
        except subprocess.TimeoutExpired as error:
            raise Failure(f"hung, and was killed after {timeout:.3g} s") from error
        # The dynamic linker only warns about a preload that it cannot load.
        if done.returncode == 0 and "cannot be preloaded" not in done.stderr:
            return done.stdout
        if done.returncode == SKIP_STATUS:
            raise Skipped(done.stderr.partition("\n")[0])
        ending = (f"exit status {done.returncode}" if done.returncode >= 0
                  else signal.strsignal(-done.returncode) or "killed")
        raise Failure("; ".join([*done.stderr.strip().splitlines()[:3], ending]))


def worker_arguments(row: Row, seconds: float, step_ns: float) -> list[str]:
    """Work is given in steps, from one calibration, so that every peer does exactly as much."""
    settings = dict(row.settings)
    for name, ns in (("inside", row.inside_ns), ("outside", row.outside_ns)):
        if ns:
            settings[name] = max(1, round(ns / step_ns))
    settings["window_us"] = round(seconds * row.windows * 1e6)
    return [row.workload, *(f"{name}={value}" for name, value in settings.items())]


def entrants(row: Row, peers: list[str], round_number: int) -> list[str]:
    """Who runs this row, in an order that rotates from round to round."""
    names = [SUBJECT, *(peer for peer in row.goal.peers if peer in peers)]
    if row.with_floor:
        names.append(FLOOR)
    return rotated(names, round_number)


def take_sample(program: Program, plan: Plan, row: Row, arguments: list[str]) -> Sample:
    output = program.run(arguments, plan.seconds * row.windows + plan.watchdog, row.one_cpu)
    try:
        return parse_sample(json.loads(output), row.goal)
    except ValueError as error:
        raise Failure(f"unreadable output: {error}") from error


def measure_round(program: Program, plan: Plan, row: Row, result: RowResult, number: int) -> None:
    for peer in entrants(row, plan.peers, number):
        if peer in result.failures:
            continue
        arguments = [peer, *result.arguments]
        try:
            sample = take_sample(program, plan, row, arguments)
            result.samples.setdefault(peer, []).append(sample)
        except Failure as failure:
            result.samples.pop(peer, None)
            result.failures[peer] = f"{failure} (park-bench {' '.join(arguments)})"


def others_cpu_seconds() -> float:
    """A running total of the CPU time that went to other programs, or to other virtual machines."""
    ticks = [int(word) for word in Path("/proc/stat").read_text().split(maxsplit=9)[1:9]]
    idle = ticks[3] + ticks[4]
    return (sum(ticks) - idle) / os.sysconf("SC_CLK_TCK") - sum(os.times()[:4])


def hardware(other_load: float) -> dict[str, str]:
    return {
        "cpu": cpu_model(),
        "architecture": platform.machine(),
        "usable_cpus": f"{usable_cpus()} CPUs",
        "kernel": f"{platform.system()} {platform.release().partition('-')[0]}",
        "load": f"other load {max(other_load, 0):.2f} CPUs",
    }


def show_progress(text: str) -> None:
    if sys.stderr.isatty():
        print(f"\r\033[K{text}", end="", file=sys.stderr, flush=True)


def measure(program: Program, plan: Plan, command: str) -> Results:
    results = [RowResult(row.name, row.description, row.goal,
                         worker_arguments(row, plan.seconds, program.step_ns))
               for row in plan.rows]
    skipped: dict[str, str] = {}
    start, others_at_start = time.monotonic(), others_cpu_seconds()
    # Rounds are the outer loop, so a slow spell of the machine spoils one round of a few rows.
    for number in range(plan.rounds):
        for index, (row, result) in enumerate(zip(plan.rows, results)):
            show_progress(f"round {number + 1} of {plan.rounds}, "
                          f"row {index + 1} of {len(results)}: {row.name}")
            try:
                if row.name not in skipped:
                    measure_round(program, plan, row, result, number)
            except Skipped as reason:
                skipped[row.name] = str(reason)
    show_progress("")
    other_load = (others_cpu_seconds() - others_at_start) / (time.monotonic() - start)
    return Results(
        command, time.strftime("%Y-%m-%d", time.gmtime()), hardware(other_load), program.build,
        {name: program.libraries[name] for name in [SUBJECT, *plan.peers]}, plan.rounds,
        plan.seconds, program.step_ns, None, sum(row.goal.in_mean for row in all_rows()),
        [row for row in results if row.name not in skipped or row.failures], skipped)
