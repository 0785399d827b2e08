#!/usr/bin/env python3
"""Times real programs with hyperfine, on glibc and under libpark-pthread.so, and prints a Markdown
table. Each round runs both once, and they take turns to go first.

Exit status: 0 if every program ran and gave the same result on both, whatever the times; 1 if one
did not; 2 for bad usage.
"""

import argparse
import datetime
import json
import os
import platform
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[2]))

import report  # noqa: E402
from bench.common import Failure, UsageError, bounded, check_writable, new_parser  # noqa: E402
from programs import PROGRAMS, Program  # noqa: E402
from report import Row  # noqa: E402

WATCHDOG_SECONDS = 120


def run_watched(command: list[str]) -> bytes:
    """In a process group of its own, so that a hang leaves no server behind."""
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE,
                          start_new_session=True) as process:
        try:
            output, errors = process.communicate(timeout=WATCHDOG_SECONDS)
        except subprocess.TimeoutExpired as error:
            raise Failure(f"hung for {WATCHDOG_SECONDS} s: {shlex.join(command)}") from error
        finally:
            if process.returncode is None:
                os.killpg(process.pid, signal.SIGKILL)
    # The dynamic linker only warns about a preload that it cannot load.
    if process.returncode != 0 or b"cannot be preloaded" in errors:
        raise Failure(f"status {process.returncode} from {shlex.join(command)}\n"
                      + errors.decode(errors="replace"))
    return output


def checked_commands(program: Program, library: Path, folder: Path, small: bool) -> list[list[str]]:
    """The commands for glibc and for libpark. It runs both, which also warms the caches."""
    commands = [program.command(folder, small, ["env", f"LD_PRELOAD={preload}"])
                for preload in ("", library)]
    on_glibc, on_libpark = (program.result(run_watched(command)) for command in commands)
    if not on_glibc or on_glibc != on_libpark:
        raise Failure(f"the result is '{on_glibc}' on glibc and '{on_libpark}' on libpark")
    return commands


def measure(program: Program, folder: Path, args: argparse.Namespace) -> Row:
    commands = checked_commands(program, args.library.resolve(), folder, args.small)
    row = Row(program.name, program.description, program.lock_bound, [], [], [], [])
    export = folder / "hyperfine.json"
    for number in range(args.rounds):
        order = -1 if number % 2 else 1
        run_watched(["hyperfine", "--shell=none", "--runs=1", "--style=none",
                     f"--export-json={export}", *map(shlex.join, commands[::order])])
        glibc, libpark = json.loads(export.read_text())["results"][::order]
        row.glibc_seconds.append(glibc["mean"])
        row.libpark_seconds.append(libpark["mean"])
        row.glibc_cpu_seconds.append(glibc["user"] + glibc["system"])
        row.libpark_cpu_seconds.append(libpark["user"] + libpark["system"])
    return row


def choose(args: argparse.Namespace) -> list[Program]:
    if not args.library or not args.library.is_file():
        raise UsageError("--library must name a libpark-pthread.so")
    chosen = [program for program in PROGRAMS if not args.only or program.name in args.only]
    packages = {package for program in chosen for package in program.missing()}
    if not shutil.which("hyperfine"):
        packages.add("hyperfine")
    if packages:
        raise UsageError(f"install these Debian packages first: {' '.join(sorted(packages))}")
    return chosen


def measure_all(args: argparse.Namespace) -> int:
    chosen = choose(args)
    machine = {"date": datetime.date.today().isoformat(), "cpus": len(os.sched_getaffinity(0)),
               "architecture": platform.machine(), "kernel": platform.release(),
               "libc": " ".join(platform.libc_ver()), "small": args.small}
    if args.json:
        check_writable(args.json)
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        folder = args.work_dir or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        for program in chosen:
            try:
                rows.append(measure(program, folder, args))
            except (Failure, subprocess.CalledProcessError) as failure:
                print(f"compare.py: {program.name}: {failure}", file=sys.stderr)
    print(report.table(rows), end="")
    if args.json:
        args.json.write_text(report.to_json(machine, rows))
    return 0 if len(rows) == len(chosen) else 1


def parse_arguments() -> argparse.Namespace:
    names = [program.name for program in PROGRAMS]
    parser = new_parser(__doc__)
    add = parser.add_argument
    source = parser.add_mutually_exclusive_group(required=True).add_argument
    source("--library", type=Path, metavar="FILE", help="the libpark-pthread.so to measure")
    source("--from", type=Path, nargs="+", dest="saved", metavar="FILE.json",
           help="print the table of saved results instead")
    add("--only", nargs="+", choices=names, metavar="NAME", help=f"of: {', '.join(names)}")
    add("--rounds", type=bounded(int, 1, 1000), default=21, metavar="N", help="default %(default)s")
    add("--small", action="store_true", help="the tests' inputs, which are too small to time well")
    add("--work-dir", type=Path, metavar="DIR", help="keep inputs and binaries here between runs")
    add("--json", type=Path, metavar="FILE", help="save the results, with every round")
    return parser.parse_args()


def main() -> int:
    args = parse_arguments()
    try:
        if not args.saved:
            return measure_all(args)
        if args.json:
            raise UsageError("--json cannot be used with --from")
        rows = [row for path in args.saved for row in report.load(path)]
        print(report.table([row for row in rows if not args.only or row.name in args.only]), end="")
        return 0
    except (UsageError, OSError) as error:
        print(f"compare.py: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main())
