#!/usr/bin/env python3
"""Measures what park-run's options cost, and prints the table of docs/diagnosis.md."""

import json
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "bench"))
from common import new_parser, rotated, round_ratios  # noqa: E402

# Threads, and steps of work inside and outside the lock.
WORKLOADS = ((1, 0, 0), (2, 0, 0), (2, 50, 200), (2, 100, 100), (2, 200, 200), (8, 100, 200),
             (8, 2000, 2000))
PROGRAMS = {"pthread": "overhead-pthread", "libpark": "overhead-shared"}


def run(command: list[str]) -> tuple[int, int]:
    locks, ns = subprocess.run(command, capture_output=True, check=True, timeout=60).stdout.split()
    return max(int(locks), 1), int(ns)


def measure(command: list[str]) -> float:
    locks, ns = run(command)
    return ns / locks


def share_that_waits(park_run: str, command: list[str]) -> float:
    with tempfile.NamedTemporaryFile() as report:
        locks, _ = run([park_run, "--json", report.name, *command])
        return float(json.load(report)["waits"] / locks)


def row(build: Path, program: str, workload: tuple[int, int, int], modes: list[str], rounds: int,
        milliseconds: int) -> list[str]:
    """Each round runs all modes, in an order that rotates, and compares them with its own base."""
    command = [str(word) for word in (build / "tests/run" / program, *workload, milliseconds)]
    park_run = str(build / "tools/run/park-run")
    variants = [[mode, "--"] if mode else ["--"] for mode in ("", *modes)]
    times: list[list[float]] = [[] for _ in variants]
    for turn in range(rounds):
        for at in rotated(range(len(variants)), turn):
            times[at].append(measure([park_run, *variants[at], *command]))
    ratios = [statistics.median(round_ratios(column, times[0])) for column in times[1:]]
    return [f"{share_that_waits(park_run, command):.1%}",
            f"{statistics.median(times[0]):.1f}", *(f"{ratio - 1:+.0%}" for ratio in ratios)]


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("build", type=Path, help="a meson build directory, with the tests built")
    parser.add_argument("--locks", choices=PROGRAMS, action="append")
    parser.add_argument("--mode", action="append", help="an option of park-run to measure")
    parser.add_argument("--rounds", type=int, default=15)
    parser.add_argument("--milliseconds", type=int, default=35, help="of each run")
    options = parser.parse_args()
    modes = options.mode or ["--profile", "--deadlock"]

    print("| locks | threads | steps inside, outside | locks that wait | ns per lock |",
          " | ".join(modes), "|")
    print("|---" * (5 + len(modes)) + "|")
    for locks in options.locks or PROGRAMS:
        for workload in WORKLOADS:
            cells = row(options.build, PROGRAMS[locks], workload, modes, options.rounds,
                        options.milliseconds)
            print(f"| {locks} | {workload[0]} | {workload[1]}, {workload[2]} |",
                  " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
