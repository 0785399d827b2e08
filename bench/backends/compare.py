"""Compares libpark's backends in interleaved rounds, and prints a Markdown table.

A time is the median of the rounds. A ratio is the median of each round's ratio to the first worker.
"""

import argparse
import re
import subprocess
import sys
from pathlib import Path
from statistics import median

NO_SECOND_CPU = 77
WATCHDOG_SECONDS = 120


def run(worker: Path, *arguments: str) -> str | None:
    """What the worker prints, or None if this machine cannot run the workload."""
    command = [str(worker.resolve()), *arguments]
    try:
        done = subprocess.run(command, stdout=subprocess.PIPE, text=True, timeout=WATCHDOG_SECONDS)
    except (OSError, subprocess.TimeoutExpired) as error:
        sys.exit(f"compare.py: {error}")
    if done.returncode == NO_SECOND_CPU:
        return None
    if done.returncode != 0:
        sys.exit(f"compare.py: {command} ended with status {done.returncode}")
    return done.stdout


def duration(ns: float) -> str:
    for unit, size in (("ms", 1e6), ("µs", 1e3)):
        if ns >= size * 0.9995:
            return f"{ns / size:.3g} {unit}"
    return f"{ns:.3g} ns"


def measure(workers: list[Path], workload: str, rounds: int, ms: int) -> list[str]:
    """One cell for each worker. Each round starts with another."""
    times: list[list[float]] = [[] for _ in workers]
    for first in range(rounds):
        for turn in range(len(workers)):
            index = (first + turn) % len(workers)
            output = run(workers[index], workload, str(ms * 1_000_000))
            if output is None:
                return ["needs two CPUs"] * len(workers)
            times[index].append(float(output))
    return [duration(median(times[0])), *(
        f"{duration(median(own))} ({median(a / b for a, b in zip(own, times[0])):.2f}x)"
        for own in times[1:])]


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def main() -> None:
    project = (Path(__file__).resolve().parents[2] / "meson.build").read_text()
    version = re.findall(r"\bversion: '([^']+)'", project)[0]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workers", nargs="+", type=Path, metavar="WORKER",
                        help="BUILD/bench/backends/worker-BACKEND")
    parser.add_argument("--rounds", type=positive, default=11, help="default: 11")
    parser.add_argument("--ms", type=positive, default=50, help="of one run; default: 50")
    parser.add_argument("--only", default="", metavar="TEXT", help="the workloads that contain it")
    parser.add_argument("--version", action="version", version=f"compare.py (libpark {version})")
    options = parser.parse_args()

    workloads = [name for name in (run(options.workers[0]) or "").splitlines()
                 if options.only in name]
    if not workloads:
        parser.error(f"no workload's name contains {options.only!r}")
    names = [worker.name.removeprefix("worker-") for worker in options.workers]
    print("| workload |", " | ".join(names), "|")
    print("|---" * (len(names) + 1) + "|")
    for workload in workloads:
        cells = measure(options.workers, workload, options.rounds, options.ms)
        print(f"| {workload} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
