#!/usr/bin/env python3
"""Times real programs with hyperfine, on glibc and under libpark-pthread.so, and prints a Markdown
table. Each round runs both once, and they take turns to go first. A program that is not installed
is skipped.

Exit status: 0 if every program ran and gave the same result on both, whatever the times; 1 if one
did not; 2 for bad usage.
"""

import argparse
import contextlib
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
from collections.abc import Iterator
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[2]))

import report  # noqa: E402
from applications import APPLICATIONS, MARIADB  # noqa: E402
from bench.common import (Failure, UsageError, bounded, check_writable, cpu_model,  # noqa: E402
                          new_parser, rotated)
from programs import PROGRAMS, Program  # noqa: E402
from report import Row  # noqa: E402

WATCHDOG_SECONDS = 120
KNOWN = (*APPLICATIONS, MARIADB, *PROGRAMS)
HOSTS = ("idle", "busy")
# It ends by itself if this script is killed.
SPINNER = """import os, sys
print(flush=True)
while os.getppid() == int(sys.argv[1]):
    sum(range(1000000))
"""


@contextlib.contextmanager
def busy_processes(count: int) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        for _ in range(count):
            spinner = stack.enter_context(subprocess.Popen(
                [sys.executable, "-c", SPINNER, str(os.getpid())], stdout=subprocess.PIPE))
            stack.callback(spinner.kill)
            assert spinner.stdout
            spinner.stdout.readline()
        yield


def run_watched(command: list[str]) -> bytes:
    """In a process group of its own, so that a hang leaves no server behind. A session of its own
    would get a share of the CPUs of its own, which would shield it from the busy processes."""
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                          stderr=subprocess.PIPE, preexec_fn=os.setpgrp) as process:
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


def time_once(program: Program, command: list[str], folder: Path) -> tuple[float, float]:
    """The seconds and the CPU seconds of one run."""
    if program.times_itself:
        seconds, cpu_seconds = run_watched(command).split()[-2:]
        return float(seconds), float(cpu_seconds)
    export = folder / "hyperfine.json"
    run_watched(["hyperfine", "--shell=none", "--runs=1", "--style=none",
                 f"--export-json={export}", shlex.join(command)])
    (result,) = json.loads(export.read_text())["results"]
    return result["mean"], result["user"] + result["system"]


def measure(program: Program, commands: list[list[str]], busy: bool, folder: Path,
            rounds: int) -> Row:
    row = Row(program.name, program.description, False, [], [], [], [], program.target,
              program.cpu_target)
    if busy:
        row.name, row.description = f"{program.name}/busy", "on a busy host"
        row.target = program.busy_target
    sides = list(zip(commands, (row.glibc_seconds, row.libpark_seconds),
                     (row.glibc_cpu_seconds, row.libpark_cpu_seconds)))
    with busy_processes(len(os.sched_getaffinity(0)) if busy else 0):
        for number in range(rounds):
            for command, times, cpu_times in rotated(sides, number):
                seconds, cpu_seconds = time_once(program, command, folder)
                times.append(seconds)
                cpu_times.append(cpu_seconds)
    return row


def choose(args: argparse.Namespace) -> list[Program]:
    if not args.library or not args.library.is_file():
        raise UsageError("--library must name a libpark-pthread.so")
    if not shutil.which("hyperfine"):
        raise UsageError("install the Debian package hyperfine first")
    names = {*(args.only or (program.name for program in KNOWN if program is not MARIADB)),
             *[MARIADB.name] * args.mariadb}
    chosen = []
    for program in (program for program in KNOWN if program.name in names):
        if packages := program.missing():
            print(f"Skipped {program.name}: it needs the Debian packages {' '.join(packages)}.",
                  file=sys.stderr)
        else:
            chosen.append(program)
    if not chosen:
        raise UsageError("none of the programs is installed")
    return chosen


def measure_all(args: argparse.Namespace) -> int:
    chosen = choose(args)
    hosts = [args.host] if args.host else HOSTS
    machine = {"date": datetime.date.today().isoformat(), "cpus": len(os.sched_getaffinity(0)),
               "cpu": cpu_model(), "architecture": platform.machine(), "kernel": platform.release(),
               "libc": " ".join(platform.libc_ver()), "small": args.small}
    if args.json:
        check_writable(args.json)
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        folder = args.work_dir or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        for program in chosen:
            try:
                commands = checked_commands(program, args.library.resolve(), folder, args.small)
                for host in hosts:
                    rows.append(measure(program, commands, host == "busy", folder, args.rounds))
            except (Failure, subprocess.CalledProcessError) as failure:
                print(f"compare.py: {program.name}: {failure}", file=sys.stderr)
    print(report.table(rows), end="")
    if args.json:
        args.json.write_text(report.to_json(machine, rows))
    return 0 if len(rows) == len(chosen) * len(hosts) else 1


def parse_arguments() -> argparse.Namespace:
    names = [program.name for program in KNOWN]
    parser = new_parser(__doc__)
    add = parser.add_argument
    source = parser.add_mutually_exclusive_group(required=True).add_argument
    source("--library", type=Path, metavar="FILE", help="the libpark-pthread.so to measure")
    source("--from", type=Path, nargs="+", dest="saved", metavar="FILE.json",
           help="print the table of saved results instead")
    add("--only", nargs="+", choices=names, metavar="NAME", help=f"of: {', '.join(names)}")
    add("--mariadb", action="store_true", help="add MariaDB, which starts a server for each round")
    add("--host", choices=HOSTS,
        help="only this host; a busy one has a spinning process for each CPU")
    add("--rounds", type=bounded(int, 1, 1000), default=21, metavar="N", help="default %(default)s")
    add("--small", action="store_true", help="the tests' inputs, which are too small to time well")
    add("--work-dir", type=Path, metavar="DIR", help="keep inputs and binaries here between runs")
    add("--json", type=Path, metavar="FILE", help="save the results, with every round")
    return parser.parse_args()


def is_wanted(row: Row, args: argparse.Namespace) -> bool:
    name, _, host = row.name.partition("/")
    return (not args.only or name in args.only) and args.host in (None, host or "idle")


def main() -> int:
    args = parse_arguments()
    try:
        if not args.saved:
            return measure_all(args)
        if args.json:
            raise UsageError("--json cannot be used with --from")
        rows = [row for path in args.saved for row in report.load(path)]
        print(report.table([row for row in rows if is_wanted(row, args)]), end="")
        return 0
    except (UsageError, OSError) as error:
        print(f"compare.py: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main())
