#!/usr/bin/env python3
"""Measures what park-run's options cost, and prints the tables of docs/diagnosis.md."""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "bench"))
from common import new_parser, rotated, round_ratios  # noqa: E402

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "bench/programs"))
from applications import APPLICATIONS, MARIADB  # noqa: E402
from programs import PROGRAMS, Program  # noqa: E402

# Threads, and steps of work inside and outside the lock.
WORKLOADS = ((1, 0, 0), (2, 0, 0), (2, 50, 200), (2, 100, 100), (2, 200, 200), (8, 100, 200),
             (8, 2000, 2000))
LOOPS = {"pthread": "overhead-pthread", "libpark": "overhead-shared"}
REAL = {program.name: program for program in (*PROGRAMS, *APPLICATIONS, MARIADB)}


def run(command: list[str]) -> tuple[int, int]:
    locks, ns = subprocess.run(command, capture_output=True, check=True, timeout=60).stdout.split()
    return max(int(locks), 1), int(ns)


def measure(command: list[str], prefix: list[str]) -> float:
    locks, ns = run([*prefix, *command])
    return ns / locks


def share_that_waits(park_run: str, command: list[str]) -> float:
    with tempfile.NamedTemporaryFile() as report:
        locks, _ = run([park_run, "--json", report.name, *command])
        return float(json.load(report)["waits"] / locks)


def time_program(program: Program, folder: Path, prefix: list[str]) -> float:
    """In ms. That includes the report, unless the program is a server and its client times it."""
    command = program.command(folder, small=False, prefix=prefix)
    began = time.perf_counter()
    output = subprocess.run(command, capture_output=True, check=True, timeout=600).stdout
    return 1000 * (float(output.split()[-2]) if program.times_itself
                   else time.perf_counter() - began)


def costs(park_run: str, modes: list[str], rounds: int,
          time_under: Callable[[list[str]], float]) -> list[str]:
    """Each round runs all modes, in an order that rotates, and compares them with its own base."""
    variants = [[mode, "--"] if mode else ["--"] for mode in ("", *modes)]
    times: list[list[float]] = [[] for _ in variants]
    for turn in range(rounds):
        for at in rotated(range(len(variants)), turn):
            times[at].append(time_under([park_run, *variants[at]]))
    ratios = [statistics.median(round_ratios(column, times[0])) for column in times[1:]]
    return [f"{statistics.median(times[0]):.1f}", *(f"{ratio - 1:+.0%}" for ratio in ratios)]


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_heading(*cells: str) -> None:
    print_row(*cells)
    print("|---" * len(cells) + "|")


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("build", type=Path, help="a meson build directory, with the tests built")
    parser.add_argument("--locks", choices=LOOPS, action="append")
    parser.add_argument("--mode", action="append", help="an option of park-run to measure")
    parser.add_argument("--program", choices=REAL, action="append",
                        help="time a real program, report included, in place of the loops")
    parser.add_argument("--rounds", type=int, default=15)
    parser.add_argument("--milliseconds", type=int, default=35, help="of each run")
    options = parser.parse_args()
    modes = options.mode or ["--profile", "--deadlock"]
    park_run = str(options.build / "tools/run/park-run")

    if options.program:
        print_heading("program", "ms", *modes)
        for program in (REAL[name] for name in options.program):
            if program.missing():
                sys.exit(f"{program.name} needs {' '.join(program.missing())}")
            with tempfile.TemporaryDirectory() as folder:
                print_row(program.name, *costs(park_run, modes, options.rounds,
                                               partial(time_program, program, Path(folder))))
        return
    print_heading("locks", "threads", "steps inside, outside", "locks that wait", "ns per lock",
                  *modes)
    for locks in options.locks or LOOPS:
        for threads, inside, outside in WORKLOADS:
            command = [str(word) for word in (options.build / "tests/run" / LOOPS[locks],
                                              threads, inside, outside, options.milliseconds)]
            print_row(locks, threads, f"{inside}, {outside}",
                      f"{share_that_waits(park_run, command):.1%}",
                      *costs(park_run, modes, options.rounds, partial(measure, command)))


if __name__ == "__main__":
    main()
