"""Compares libpark's backends in interleaved rounds, and prints a Markdown table.

A time is the median of the rounds. A ratio is the median of each round's ratio to the first worker.
"""

import subprocess
import sys
from pathlib import Path
from statistics import median

sys.path.append(str(Path(__file__).resolve().parents[2]))

from bench.common import Table, bounded, new_parser, rotated, round_ratios  # noqa: E402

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
    """One cell for each worker."""
    times: list[list[float]] = [[] for _ in workers]
    for number in range(rounds):
        for index in rotated(range(len(workers)), number):
            output = run(workers[index], workload, str(ms * 1_000_000))
            if output is None:
                return ["needs two CPUs"] * len(workers)
            times[index].append(float(output))
    return [duration(median(times[0])), *(
        f"{duration(median(own))} ({median(round_ratios(own, times[0])):.2f}x)"
        for own in times[1:])]


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("workers", nargs="+", type=Path, metavar="WORKER",
                        help="BUILD/bench/backends/worker-BACKEND")
    parser.add_argument("--rounds", type=bounded(int, 1, 1000), default=11, help="default: 11")
    parser.add_argument("--ms", type=bounded(int, 1, 60000), default=50,
                        help="of one run; default: 50")
    parser.add_argument("--only", default="", metavar="TEXT", help="the workloads that contain it")
    options = parser.parse_args()

    workloads = [name for name in (run(options.workers[0]) or "").splitlines()
                 if options.only in name]
    if not workloads:
        parser.error(f"no workload's name contains {options.only!r}")
    names = [worker.name.removeprefix("worker-") for worker in options.workers]
    lines = [[workload, *measure(options.workers, workload, options.rounds, options.ms)]
             for workload in workloads]
    print(Table(["workload", *names], lines, ("workload",)).render(markdown=True))


if __name__ == "__main__":
    main()
